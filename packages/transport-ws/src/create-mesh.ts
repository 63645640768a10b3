// Apart from mesh.ts, whose declarations would make every user's compiler need the types of Node and of ws.
import { NicError, systemClock } from "@nic/core";
import type { Mesh, MeshOptions } from "./api.js";
import { startMesh } from "./mesh.js";
import { parseOptions } from "./options/config.js";

/**
 * Joins a cluster as the member that has `identity`. Resolves once it is listening; links come up, and are mended, by
 * themselves from then on. Rejects with `INVALID_CONFIG` for a bad option or an address that cannot be bound,
 * and on Bun.
 *
 * @example
 * ```ts
 * import { createMesh, generateIdentity } from "@nic/transport-ws";
 *
 * const identity = generateIdentity();
 * const members = [
 *   { name: "a", address: "127.0.0.1:7400", publicKey: identity.publicKey },
 *   // A member without an address only dials out.
 *   { name: "b", publicKey: generateIdentity().publicKey },
 * ];
 * const mesh = await createMesh({ cluster: "orders", members, identity });
 * mesh.subscribe({
 *   up: (peer) => mesh.send(peer, "hello"),
 *   message: (from, message) => console.log(from, message),
 * });
 * console.log(mesh.self); // "a"
 * await mesh.close();
 * ```
 */
export async function createMesh(options: MeshOptions): Promise<Mesh> {
  // Bun puts its own WebSockets in the place of ws. They ignore the socket that a link is paced and limited by.
  if ("Bun" in globalThis) {
    throw new NicError("INVALID_CONFIG", "The mesh does not support Bun. Run this program with Node or Deno.");
  }
  return startMesh(parseOptions(options), systemClock(), undefined);
}
