import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./sandbox.js";

export const manifestIn = (directory: string) => JSON.parse(readFileSync(join(directory, "package.json"), "utf8"));

/** Our packages, each with its folder under packages/. */
export const PACKAGES = readdirSync(join(ROOT, "packages")).map((folder) => ({
  folder,
  manifest: manifestIn(join(ROOT, "packages", folder)),
}));
