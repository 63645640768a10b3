import { existsSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { d } from "./support/cluster.js";
import { configOf } from "./support/config.js";

const at = (path) => new URL(path, import.meta.url);
const page = readFileSync(at("../../../docs/internals/protocol.md"), "utf8");

/** The cells of the table under a heading of docs/internals/protocol.md. */
function rowsUnder(heading) {
  const [section] = page.split(`## ${heading}\n`)[1].split("\n## ");
  const lines = section.split("\n").filter((line) => line.startsWith("| "));
  expect(lines.length).toBeGreaterThan(10);
  return lines.slice(1).map((line) => line.slice(2, -2).split(" | "));
}
const namesIn = (cell) => [...cell.matchAll(/`(.*?)`/g)].map(([, name]) => name);

test("the manual's constants are the node's", () => {
  const { timeouts } = configOf();
  for (const [names, , value] of rowsUnder("Constants")) {
    for (const name of namesIn(names)) expect((timeouts[`${name}Ms`] / d).toFixed(2), name).toBe(value);
  }
});

test("the files and tests that the manual gives for the paper exist", () => {
  for (const [, files, reference] of rowsUnder("From the paper to the code")) {
    for (const file of namesIn(files)) expect(existsSync(at(`../src/${file}`)), file).toBe(true);
    const [, file, words] = /^`(.*)`: (.*)$/.exec(reference);
    expect(readFileSync(at(`${file}.test.ts`), "utf8").includes(words), reference).toBe(true);
  }
});
