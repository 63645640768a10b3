import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./sandbox.js";

/** The JavaScript samples on a page, in order. */
export function samplesOf(page: string) {
  return [...readFileSync(join(ROOT, page), "utf8").matchAll(/^```js\n(.*?)^```/gms)].map(([, source]) => source);
}
