// What a bundler gets for "#lmdb", by the condition "module" in package.json. lmdb looks for its native code beside its
// own files, so it has to stay outside the bundle.
import type { RootDatabase, RootDatabaseOptionsWithPath } from "lmdb";
import { codeOf } from "./files.js";

export async function open(options: RootDatabaseOptionsWithPath): Promise<RootDatabase> {
  return (await load("lmdb")).open(options);
}

/** The name is a parameter so that a bundler does not follow it. */
async function load(name: "lmdb"): Promise<typeof import("lmdb")> {
  try {
    return await import(/* webpackIgnore: true */ /* @vite-ignore */ name);
  } catch (cause) {
    if (codeOf(cause) !== "ERR_MODULE_NOT_FOUND") throw cause;
    const advice =
      'Native code cannot be bundled, so run "npm install lmdb@3 fs-native-extensions@1.5.1" beside this program';
    throw new Error(`the package lmdb is missing. ${advice}.`, { cause });
  }
}
