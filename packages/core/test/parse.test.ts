import { expect, test } from "vitest";
import { z } from "zod";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { listOf, tryParse } from "../src/internal/parse.js";

test("tryParse refuses what makes safeParse throw, in every field", () => {
  const schema = z.strictObject({ name: z.string().min(2), items: listOf(z.object({ id: z.string().max(3) }), 2) });
  const valid = { name: "ab", items: [{ id: "a" }] };
  expect(tryParse(schema, valid)).toEqual(valid);

  const thrownAt = new Set();
  for (const { path, value } of oddVariantsOf(valid)) {
    try {
      expect(tryParse(schema, value)).toEqual(schema.safeParse(value).data);
    } catch (error) {
      if (!(error instanceof TypeError)) throw error;
      thrownAt.add(path);
      expect(tryParse(schema, value)).toBeUndefined();
    }
  }
  expect([...thrownAt]).toEqual(["/name", "/items/0/id"]);
});

test("listOf looks at no item of a list that is too long, and at none after the first bad one", () => {
  let seen = 0;
  const counted = z.number().refine((number) => ++seen > 0 && number > 0, "It must be positive.");
  const schema = listOf(counted, 4);
  expect(schema.safeParse([1, 1, 1, 1, 1]).error.issues).toMatchObject([{ path: [] }]);
  expect(seen).toBe(0);
  expect(schema.safeParse([1, 0, 0, 0]).error.issues).toMatchObject([{ path: [1], message: "It must be positive." }]);
  expect(seen).toBe(2);
});
