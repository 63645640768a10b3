import { type Identity, identityFromSecretKey } from "@nic/transport-ws";
import { reasonOf } from "../api/errors.js";
import type { NewFile } from "./new-files.js";
import { readNamedFile } from "./text-file.js";

/** A key file that only its owner can read. */
export function keyFile(path: string, identity: Identity): NewFile {
  return { path, text: `${identity.secretKey}\n`, mode: 0o600 };
}

/** Reads a key file. An error names the file and never quotes it. */
export async function readKeyFile(path: string): Promise<Identity> {
  const text = await readNamedFile("key file", path);
  try {
    return identityFromSecretKey(text);
  } catch (error) {
    throw new Error(`The key file ${path} holds no usable key. ${reasonOf(error)}`, { cause: error });
  }
}
