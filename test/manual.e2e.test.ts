import { afterEach, beforeEach, expect, test } from "vitest";
import { blocksOf, OWN_TESTS, PAGES, promisedBy } from "./harness/pages.js";
import { createSandbox, type Sandbox } from "./harness/sandbox.js";
import { until } from "./harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

test("the README's program prints its decision and ends by itself", async () => {
  const source = blocksOf("README.md", "js")[1].replace("7500", String(box.port(0)));
  expect(source).not.toContain("process.exit");
  let program = box.evaluate(source);
  await until("the program has ended after a decision", () => {
    if (program.running()) return false;
    const { stdout, stderr } = program.output();
    if (stdout) return true;
    // Only a stall of the machine, for longer than the delay bound, may end it without a decision.
    expect(stderr).toMatch(/code: '(UNDECIDED|NOT_READY)'/);
    program = box.evaluate(source);
    return false;
  });
  expect(await program.done).toMatchObject({ status: 0, stderr: "", stdout: promisedBy(source) });
});

const samples = PAGES.filter((page) => !OWN_TESTS[page]).flatMap((page) =>
  blocksOf(page, "js").map((source, i) => [i + 1, page, source]),
);

test.each(samples)("sample %i of %s prints what its comments say", async (_number, _page, source) => {
  const stdout = promisedBy(source);
  expect(stdout).not.toBe("");
  expect(await box.evaluate(source).done).toMatchObject({ status: 0, stderr: "", stdout });
});
