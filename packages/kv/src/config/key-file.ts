import type { Identity } from "@nic/transport-ws";
import type { NewFile } from "./new-files.js";

export { readKeyFile } from "@nic/transport-ws/internal";

/** A key file that only its owner can read. */
export function keyFile(path: string, identity: Identity): NewFile {
  return { path, text: `${identity.secretKey}\n`, mode: 0o600 };
}
