// Builds a released commit from this repository's history, so that tests can run it beside today's code.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "./sandbox.js";

const CACHE = join(ROOT, ".cache");

/** The release whose programs, data, backups and clients must go on working. */
export const RELEASE = "b90e8ef";

/** Why the release cannot be built here, if it cannot. */
export function whyNoRelease() {
  if (spawnSync("git", ["cat-file", "-e", `${RELEASE}^{commit}`], { cwd: ROOT }).status === 0) return undefined;
  const reason = `This checkout lacks the commit ${RELEASE}. Fetch the whole history: git fetch --unshallow.`;
  if (process.env.CI) throw new Error(reason);
  return reason;
}

/** The directory of the built release. It lies inside the checkout, and so finds today's third-party packages. */
export function buildRelease() {
  const directory = join(CACHE, `release-${RELEASE}`);
  if (existsSync(directory)) return directory;
  mkdirSync(CACHE, { recursive: true });
  const draft = mkdtempSync(`${directory}-`);
  try {
    const paths = ["packages", ":(exclude)packages/*/test/*", "tsconfig.base.json", "tsconfig.build.json"];
    execFileSync("git", ["archive", "--output", join(draft, "source.tar"), RELEASE, ...paths], { cwd: ROOT });
    execFileSync("tar", ["-xf", "source.tar"], { cwd: draft });
    mkdirSync(join(draft, "node_modules/@nic"), { recursive: true });
    for (const name of readdirSync(join(draft, "packages"))) {
      symlinkSync(`../../packages/${name}`, join(draft, "node_modules/@nic", name));
    }
    execFileSync(join(ROOT, "node_modules/.bin/tsc"), ["-b", "tsconfig.build.json", "--noCheck"], { cwd: draft });
    // Another test file may have built it meanwhile.
    if (!existsSync(directory)) renameSync(draft, directory);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return directory;
}
