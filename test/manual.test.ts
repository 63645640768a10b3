// What can be checked of the manual without running it.
import { existsSync } from "node:fs";
import { posix } from "node:path";
import { expect, test } from "vitest";
import { commandTreeOf, createProgram } from "../packages/kv/src/cli/program.js";
import { blocksOf, commandsOf, fencesOf, OWN_TESTS, PAGES, placeOf, proseOf, textOf } from "./harness/pages.js";

const SCRIPT = /^([cm]?[jt]sx?|javascript|typescript|node)$/i;

const spansOf = (page: string) =>
  [...proseOf(page).matchAll(/`([^`]+)`/g)].map(([, text]) => text.replace(/\s+/g, " "));
const linesOf = (page: string) => [...blocksOf(page, "sh").flatMap(commandsOf), ...spansOf(page)];

/** Each fault that `find` sees on any page, with the page's name. */
const faultsOf = (find: (page: string) => string[], pages = PAGES) =>
  pages.flatMap((page) => find(page).map((fault) => `${page}: ${fault}`));

/** As GitHub makes them. */
function anchorsOf(page: string) {
  const seen = new Map<string, number>();
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, title]) => {
    const slug = title
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, "")
      .replaceAll(" ", "-");
    const repeats = seen.get(slug) ?? 0;
    seen.set(slug, repeats + 1);
    return repeats ? `${slug}-${repeats}` : slug;
  });
}

test("a test runs every JavaScript or TypeScript sample", () => {
  const unrun = faultsOf((page) => {
    const scripts = fencesOf(page).filter(({ language }) => SCRIPT.test(language));
    const run = scripts.filter(({ language }) => language === "js").slice(0, OWN_TESTS[page]?.samples);
    return scripts.filter((script) => !run.includes(script)).map(({ text }) => text);
  });
  expect(unrun).toEqual([]);
  for (const [page, own] of Object.entries(OWN_TESTS)) {
    expect(blocksOf(page, "js"), page).toHaveLength(own.samples);
    expect(textOf(own.test)).toContain(`blocksOf("${page}", "js")`);
  }
});

test("every relative link and anchor leads somewhere", () => {
  const broken = faultsOf((page) => {
    const links = [
      ...proseOf(page)
        .replace(/`[^`]+`/g, "")
        .matchAll(/\]\(([^)\s]+)[^)]*\)|^\[[^\]]+\]: +(\S+)/gm),
    ];
    return links
      .map(([, inline, reference]) => inline ?? reference)
      .filter((link) => {
        if (/^[a-z]+:/.test(link)) return false;
        const [path, anchor] = link.split("#");
        const target = path ? posix.join(posix.dirname(page), path) : page;
        return !existsSync(placeOf(target)) || (anchor !== undefined && !anchorsOf(target).includes(anchor));
      });
  });
  expect(broken).toEqual([]);
});

test("the manual's index lists every page in docs/", () => {
  const index = "docs/README.md";
  const rows = [...proseOf(index).matchAll(/^\| \[[^\]]+\]\(([^)]+)\) \|/gm)];
  const listed = [index, ...rows.map(([, link]) => posix.join("docs", link))];
  expect(PAGES.filter((page) => page.startsWith("docs/") && !listed.includes(page))).toEqual([]);
});

const flagsIn = (text: string): string[] => text.match(/(?<![\w-])--[a-z][a-z-]*/g) ?? [];
const program = createProgram();
const helpOf = (command) => commandTreeOf(command).map(([, each]) => each.helpInformation());
const FLAGS = new Map(program.commands.map((command) => [command.name(), flagsIn(helpOf(command).join())]));

test("every nic-kv command that the manual gives is in the help, with its flags", () => {
  const unknown = faultsOf((page) =>
    linesOf(page).filter((line) => {
      const [, name, rest] = /(?:^|bin\/|npx --no -- |\| )nic-kv(?:\.js)? ([a-z]+)(.*)/.exec(line) ?? [];
      return (
        name && (!FLAGS.has(name) || flagsIn(rest.split(" -- ")[0]).some((flag) => !FLAGS.get(name)?.includes(flag)))
      );
    }),
  );
  expect(unknown).toEqual([]);
});

test("no npx line lets npx take the command's flags for its own", () => {
  // After a flag of npx's, a bare word may be that flag's value, so npx reads on until a `--` or a second word.
  const isAmbiguous = (line: string) => /npx -/.test(line) && !/npx( -\S+)+ -- /.test(line);
  expect(faultsOf((page) => linesOf(page).filter(isAmbiguous))).toEqual([]);
});

test("every flag that the pages on nic-kv name by itself is in the help", () => {
  const known = [...FLAGS.values()].flat();
  const pages = [
    ...PAGES.filter((page) => /^(docs\/kv|docs\/operating|packages\/kv)\//.test(page)),
    "docs/reference/commands.md",
    "docs/reference/http-api.md",
  ];
  // A span that starts with a bare `--` holds the arguments of an npm script.
  const named = (page: string) => spansOf(page).flatMap((span) => (/^--[a-z]/.test(span) ? flagsIn(span) : []));
  expect(faultsOf((page) => named(page).filter((flag) => !known.includes(flag)), pages)).toEqual([]);
});

test("every npm script that the manual names exists", () => {
  const { scripts } = JSON.parse(textOf("package.json"));
  const named = (page: string) => linesOf(page).flatMap((line) => /npm run (?:-\S+ )*([\w:-]+)/.exec(line)?.[1] ?? []);
  expect(faultsOf((page) => named(page).filter((name) => !(name in scripts)))).toEqual([]);
});
