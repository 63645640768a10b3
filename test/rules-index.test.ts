// Keeps the index of rules, and the paths that the internals pages name, in step with the code.
import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { PAGES, placeOf, proseOf, textOf } from "./harness/pages.js";

const PACKAGES = readdirSync(placeOf("packages")).map((name) => `packages/${name}`);
const INTERNALS = ["architecture", "protocol", "log", "membership", "wire-format", "work-budget", "model", "rules"];

/** A capital and a number, except in a percent escape or a flag. */
const RULE = /(?<![\w%-])[A-Z][1-9]\d?\b/g;
/** The JavaScript engine. */
const NOT_RULES = ["V8"];

const indexed = [...textOf("docs/internals/rules.md").matchAll(/^\| \[([A-Z]\d+)\]\(/gm)].map(([, rule]) => rule);

function codeUnder(folder: string): string[] {
  if (!existsSync(placeOf(folder))) return [];
  return readdirSync(placeOf(folder), { withFileTypes: true }).flatMap((entry) => {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) return entry.name === "node_modules" ? [] : codeUnder(path);
    return /\.(m?[jt]s|pml)$/.test(path) ? [path] : [];
  });
}

/** The paths in a page's code spans, each with the folder that its section says they are under. */
function pathsOn(page: string) {
  return proseOf(page)
    .split(/^#+ /m)
    .flatMap((section) => {
      const base = /\bunder\s+`(packages\/[^`]*)`/.exec(section)?.[1] ?? "";
      const spans = [...section.matchAll(/`([^`]+)`/g)].map(([, span]) => span);
      return spans.filter((span) => /^[\w./-]+(\/|\.m?[jt]s|\.pml)$/.test(span)).map((path) => ({ base, path }));
    });
}

test("every rule that source, tests, mutants or the manual cite is in the index", () => {
  const folders = ["test", "scripts", "model", ...PACKAGES.flatMap((root) => [`${root}/src`, `${root}/test`])];
  const citations = [...folders.flatMap(codeUnder), ...PAGES].flatMap((file) =>
    (textOf(file).match(RULE) ?? []).map((rule) => ({ file, rule })),
  );
  expect(citations.filter(({ rule }) => !indexed.includes(rule) && !NOT_RULES.includes(rule))).toEqual([]);
  expect(citations.filter(({ file }) => file.startsWith("scripts/mutants/"))).not.toEqual([]);
});

test("the index numbers each series from 1, with no gap and no repeat", () => {
  const letters = [...new Set(indexed.map((rule) => rule[0]))];
  const numbered = letters.flatMap((letter) =>
    indexed.filter((rule) => rule[0] === letter).map((_, i) => `${letter}${i + 1}`),
  );
  expect(indexed).toEqual(numbered);
});

test("every path that the internals pages and the glossary name exists", () => {
  const named = ["docs/glossary.md", ...INTERNALS.map((name) => `docs/internals/${name}.md`)].flatMap((page) =>
    pathsOn(page).map(({ base, path }) => ({ page, path: path.startsWith("packages/") ? path : base + path })),
  );
  expect(named.filter(({ path }) => !existsSync(placeOf(path)))).toEqual([]);
  expect(named.length).toBeGreaterThan(indexed.length);
});

test("the architecture page names every source folder of the libraries and the store", () => {
  const named = pathsOn("docs/internals/architecture.md").map(({ base, path }) => base + path);
  const folders = PACKAGES.filter((root) => root !== "packages/examples").flatMap((root) =>
    readdirSync(placeOf(`${root}/src`), { withFileTypes: true }).flatMap((entry) =>
      entry.isDirectory() ? [`${root}/src/${entry.name}/`] : [],
    ),
  );
  expect(folders.filter((folder) => !named.includes(folder))).toEqual([]);
});
