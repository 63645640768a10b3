import { afterEach, beforeEach, expect, test } from "vitest";
import { blocksOf, OWN_TESTS, PAGES, promisedBy } from "./harness/pages.js";
import { createSandbox, type Sandbox } from "./harness/sandbox.js";
import { until } from "./harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

test("the README's program decides at all four members", async () => {
  const source = blocksOf("README.md", "js")[0].replace("7500", String(box.port(0)));
  let program = box.evaluate(source);
  const lines = await until("four decisions are printed", () => {
    const { stdout, stderr } = program.output();
    if (!program.running()) {
      // Only a stall of the machine, for longer than the delay bound, may end it.
      expect(stderr).toMatch(/code: '(UNDECIDED|NOT_READY)'/);
      program = box.evaluate(source);
    }
    return stdout.split("\n").length > 4 ? stdout : undefined;
  });
  expect(lines).toBe("n2: eu-west is primary\n".repeat(4));
});

const samples = PAGES.filter((page) => !OWN_TESTS[page]).flatMap((page) =>
  blocksOf(page, "js").map((source, i) => [i + 1, page, source]),
);

test.each(samples)("sample %i of %s prints what its comments say", async (_number, _page, source) => {
  const stdout = promisedBy(source);
  expect(stdout).not.toBe("");
  expect(await box.evaluate(source).done).toMatchObject({ status: 0, stderr: "", stdout });
});
