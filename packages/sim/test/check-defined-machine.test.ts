import { createReplica, defineMachine, Refusal } from "@nic/replica";
import { checkStateMachine } from "@nic/sim";
import { expect, test } from "vitest";
import { z } from "zod";

const define = (apply) => defineMachine({ command: z.object({ change: z.int() }), apply });
const stockOf = (state) => state.get("stock") ?? 20;

const check = (machine) =>
  checkStateMachine({
    createReplica,
    machine,
    command: (random) => ({ change: random.integer(-40, 30), note: undefined }),
    invariant: (state) => stockOf(state) >= 0,
    members: 4,
    seeds: 1,
  });

test("a defined machine passes although it refuses commands after it has written", async () => {
  let refusals = 0;
  const report = await check(() =>
    define(({ change }, state) => {
      state.put("stock", stockOf(state) + change);
      if (stockOf(state) < 0) throw new Refusal("Sold out.", { seen: ++refusals > 0 });
    }),
  );
  expect(report, report.summary).toMatchObject({ ok: true, seeds: 1 });
  expect(refusals).toBeGreaterThan(0);
});

let calls = 0;
test.each([
  ["breaks its invariant", "invariant", ({ change }, state) => state.put("stock", stockOf(state) + change)],
  ["is not deterministic", "determinism", () => calls++],
  ["throws what is no refusal", "no errors", (_command, state) => state.get("missing").field],
])("it finds a defined machine that %s", async (_what, promise, apply) => {
  expect(await check(define(apply))).toMatchObject({ ok: false, promise });
});
