// Tests and scripts share code through test/harness alone. A test may still run a script as a process.
import { readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./harness/sandbox.js";

const HARNESS = "test/harness";
const RELATIVE_IMPORT = /\b(?:from|import|require|register)\s*\(?\s*["'`](\.\.?\/[^"'`]+)["'`]/g;

/** The folder of tests, scripts or harness that a path belongs to. The product's code belongs to none. */
const areaOf = (path: string) => /^(test\/harness|test|scripts|packages\/[^/]+\/test)\//.exec(path)?.[1];

function filesIn(folder: string): string[] {
  return readdirSync(join(ROOT, folder), { withFileTypes: true }).flatMap((entry) => {
    if (entry.isDirectory())
      return ["node_modules", "dist"].includes(entry.name) ? [] : filesIn(`${folder}/${entry.name}`);
    return /\.[cm]?[jt]s$/.test(entry.name) ? [`${folder}/${entry.name}`] : [];
  });
}

function forbiddenImportsOf(file: string, source: string) {
  const allowed = areaOf(file) ? [undefined, areaOf(file), HARNESS] : [undefined];
  return [...source.matchAll(RELATIVE_IMPORT)]
    .map(([, specifier]) => posix.join(posix.dirname(file), specifier))
    .filter((target) => !allowed.includes(areaOf(target)))
    .map((target) => `${file} imports ${target}`);
}

test("no file imports tests or scripts from outside its own folder", () => {
  const files = ["packages", "scripts", "test"].flatMap(filesIn);
  expect(files.map(areaOf)).toEqual(expect.arrayContaining([HARNESS, "test", "scripts", "packages/core/test"]));
  expect(files.flatMap((file) => forbiddenImportsOf(file, readFileSync(join(ROOT, file), "utf8")))).toEqual([]);
});

test.each([
  ["test/a.test.ts", "../scripts/b.mjs", 1],
  ["scripts/a.mjs", "../test/b.test.ts", 1],
  ["scripts/a.mjs", "../packages/kv/test/support/b.js", 1],
  ["packages/kv/test/a.test.ts", "../../core/test/support/b.js", 1],
  ["test/harness/a.js", "../../scripts/b.mjs", 1],
  ["test/harness/a.js", "../b.js", 1],
  ["packages/kv/src/a.ts", "../../../test/harness/b.js", 1],
  ["packages/kv/test/a.test.ts", "../../../test/harness/b.js", 0],
  ["scripts/a.mjs", "../test/harness/b.js", 0],
])("%s importing %s breaks the rule %i times", (file, specifier, count) => {
  for (const form of ['import { b } from "?";', 'import "?";', 'await import("?")', 'export * from "?";']) {
    expect(forbiddenImportsOf(file, form.replace("?", specifier))).toHaveLength(count);
  }
});
