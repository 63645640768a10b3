// Packs every package into tarballs/, from a clean build.
import { spawnSync } from "node:child_process";
import { mkdirSync, readdirSync, rmSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));
const packages = readdirSync("packages").map((name) => `./packages/${name}`);

// tsc never deletes the output of a source that is gone, and an old tarball would be installed beside the new one.
const stale = packages.flatMap((path) => [`${path}/dist`, `${path}/tsconfig.tsbuildinfo`]);
for (const path of ["tarballs", ...stale]) rmSync(path, { recursive: true, force: true });
mkdirSync("tarballs");

const { status, error } = spawnSync("npm", ["pack", "--loglevel=warn", "--pack-destination=tarballs", ...packages], {
  stdio: "inherit",
  shell: process.platform === "win32",
});
if (error) console.error(`could not run npm: ${error.message}`);
process.exit(status ?? 1);
