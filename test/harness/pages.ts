import { readdirSync, readFileSync } from "node:fs";

const FENCE = /^ *(`{3,}|~{3,}) *(\w*)[^\n]*\n(.*?)^ *\1/gms;

/** Where a path from the root of the repository leads. */
export const placeOf = (path: string) => new URL(`../../${path}`, import.meta.url);
export const textOf = (path: string) => readFileSync(placeOf(path), "utf8");

const DOCS_FOLDERS = readdirSync(placeOf("docs"), { withFileTypes: true })
  .filter((entry) => entry.isDirectory())
  .map(({ name }) => `docs/${name}/`);

/** The whole manual. */
export const PAGES = [
  "",
  "docs/",
  ...DOCS_FOLDERS,
  ...readdirSync(placeOf("packages")).map((name) => `packages/${name}/`),
].flatMap((folder) => readdirSync(placeOf(folder)).flatMap((file) => (file.endsWith(".md") ? [folder + file] : [])));

/**
 * The pages whose `js` blocks have a test of their own, and how many of them it runs. Those of every other page are run
 * as they stand by test/manual.e2e.test.ts.
 */
export const OWN_TESTS: Record<string, { test: string; samples: number }> = {
  "README.md": { test: "test/manual.e2e.test.ts", samples: 2 },
  "docs/kv/embedding.md": { test: "packages/kv/test/embedded.e2e.test.ts", samples: 3 },
  "docs/kv/client.md": { test: "packages/kv/test/signed.e2e.test.ts", samples: 1 },
  "docs/guides/replicated-log.md": { test: "packages/replica/test/manual.e2e.test.ts", samples: 2 },
  "docs/guides/mesh.md": { test: "packages/transport-ws/test/docs.test.ts", samples: 3 },
  "docs/tutorial.md": { test: "test/tutorial.e2e.test.ts", samples: 2 },
};

/** All code blocks on a page, in order. */
export function fencesOf(page: string) {
  return [...textOf(page).matchAll(FENCE)].map(([, , language, text]) => ({ language, text }));
}

/** The code blocks in one language on a page, in order. */
export function blocksOf(page: string, language: string): string[] {
  return fencesOf(page).flatMap((fence) => (fence.language === language ? [fence.text] : []));
}

/** A page without its code blocks. */
export const proseOf = (page: string) => textOf(page).replace(FENCE, "");

/** The commands of a shell block, each on one line and without its comment. */
export function commandsOf(block: string): string[] {
  const lines = block.replaceAll("\\\n", " ").split("\n");
  return lines.map((line) => line.replace(/(^|\s)#.*/, "").trim()).filter(Boolean);
}

/** What a sample prints, by the comments after its `console.log` calls. */
export function promisedBy(source: string): string {
  return [...source.matchAll(/console\.log\(.*\); \/\/ (.*)$/gm)].map(([, line]) => `${line}\n`).join("");
}
