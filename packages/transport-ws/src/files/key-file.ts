import type { Identity } from "../api.js";
import { identityFromSecretKey } from "../keys/identity.js";
import { reasonOf } from "./errors.js";
import { readNamedFile } from "./text-file.js";

/** Reads a key file. An error names the file and never quotes it. */
export async function readKeyFile(path: string): Promise<Identity> {
  const text = await readNamedFile("key file", path);
  try {
    return identityFromSecretKey(text);
  } catch (error) {
    throw new Error(`The key file ${path} holds no usable key. ${reasonOf(error)}`, { cause: error });
  }
}
