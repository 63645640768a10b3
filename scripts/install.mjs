// Installs the workspace with the pinned pnpm, on a machine that has only Node and npm.
import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";

const root = new URL("..", import.meta.url);
const { packageManager } = JSON.parse(readFileSync(new URL("package.json", root), "utf8"));

const { status, error } = spawnSync(
  "npx",
  [
    "--yes",
    "--prefer-offline",
    packageManager,
    "install",
    "--frozen-lockfile",
    // The root's `prepare` is for installing from git. Here, source that does not compile must not fail an install.
    "--ignore-scripts",
    "--config.confirm-modules-purge=false",
    "--config.update-notifier=false",
  ],
  // Progress goes to standard error, which leaves standard output to the command that follows.
  { cwd: root, stdio: ["ignore", 2, 2], shell: process.platform === "win32" },
);
if (error) console.error(`could not run npx: ${error.message}`);
process.exit(status ?? 1);
