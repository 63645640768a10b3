import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../../packages/examples/test/support/sandbox.js";

/** The code blocks in one language on a page, in order. */
export function blocksOf(page: string, language: string): string[] {
  const blocks = readFileSync(join(ROOT, page), "utf8").matchAll(/^```(\w*)\n(.*?)^```/gms);
  return [...blocks].filter(([, tag]) => tag === language).map(([, , text]) => text);
}
