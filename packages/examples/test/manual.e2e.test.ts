import { afterEach, beforeEach, expect, test } from "vitest";
import { samplesOf } from "./support/samples.js";
import { createSandbox, type Sandbox } from "./support/sandbox.js";
import { until } from "./support/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

test("the README's program decides at all four members", async () => {
  const source = samplesOf("README.md")[0].replace("7500", String(box.port(0)));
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

const samples = ["library", "writing-protocols", "simulator"].flatMap((page) =>
  samplesOf(`docs/${page}.md`).map((source, i) => [i + 1, page, source]),
);

test.each(samples)("sample %i of docs/%s.md prints what its comments say", async (_number, _page, source) => {
  const promised = [...source.matchAll(/^console\.log\(.*\); \/\/ (.*)$/gm)].map(([, line]) => `${line}\n`);
  expect(promised.length).toBeGreaterThan(0);
  expect(await box.evaluate(source).done).toMatchObject({ status: 0, stderr: "", stdout: promised.join("") });
});
