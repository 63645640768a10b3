import { execFileSync } from "node:child_process";
import { expect, test } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";

function linesOf(sample: string) {
  const file = `packages/examples/dist/samples/${sample}.js`;
  return execFileSync(process.execPath, [file], { cwd: ROOT, encoding: "utf8" }).trimEnd().split("\n");
}

test("the bank's data centres disagree on the time, and commit every transfer once, in the same batches", () => {
  const centres = linesOf("bank").map((line) => /at (\d\d):\S+ {2}(.*)/.exec(line));
  expect(new Set(centres.map(([, hour]) => hour)).size).toBe(4);
  const [[, , ledger]] = centres;
  expect(centres.map(([, , own]) => own)).toEqual(Array(4).fill(ledger));
  expect(ledger.split(" ").length).toBeGreaterThan(5);
  expect(ledger.match(/T\d+/g).sort()).toEqual(Array.from({ length: 20 }, (_, i) => `T${i + 1}`).sort());
});

test("a failover that three servers initiate at once is decided once", () => {
  const lines = linesOf("failover").sort();
  const [, run] = /from run (\w+)/.exec(lines[0]);
  expect(lines).toEqual(
    ["db2", "db3", "db4"].flatMap((name) => [
      `${name} asked, and got db2 from run ${run}`,
      `${name} enters epoch 2, with db2 as primary`,
    ]),
  );
});

test("a box office on the replicated log sells a seat once, and every replica knows to whom", () => {
  const [answers, ...owners] = linesOf("tickets");
  expect(answers.split(", ").sort()).toEqual(["sold", "taken", "taken", "taken"]);
  expect(owners).toEqual(Array(4).fill(`buyer ${answers.split(", ").indexOf("sold")}`));
});
