import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

// The installation tests measure the bundle. This finds the usual cause of a large one sooner.
test("zod is imported as a namespace, since its export `z` brings every locale into a bundle", () => {
  const source = new URL("../src/", import.meta.url);
  const files = readdirSync(source, { recursive: true }).filter((file) => file.endsWith(".ts"));
  const importing = (form) => files.filter((file) => form.test(readFileSync(new URL(file, source), "utf8")));
  expect(importing(/^import \* as z from "zod"/m)).not.toEqual([]);
  expect(importing(/^import \{[^}]*\bz\b[^}]*\} from "zod"/m)).toEqual([]);
});
