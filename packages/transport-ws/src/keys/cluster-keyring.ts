import type { Member } from "@nic/core";
import type { Keyring, MeshOptions } from "../api.js";
import { Directory } from "../directory.js";
import { parseIdentity, parseMembers, parseName } from "../options/config.js";
import { refuse } from "../options/fields.js";
import { createKeyrings } from "./keyring.js";

/** A mesh's keyring, with the voters of epoch 0 in their order. */
export interface ClusterKeyring extends Keyring {
  readonly founders: readonly Member[];
}

/**
 * The keyring that a mesh with these options would have, without the mesh: for approving a change, or for verifying
 * handovers. It signs only if it is given an `identity`, which need not be a founder's. Throws `INVALID_CONFIG`.
 */
export function clusterKeyring(
  options: Pick<MeshOptions, "cluster" | "members"> & Partial<Pick<MeshOptions, "identity">>,
): ClusterKeyring {
  const cluster = parseName(options?.cluster, "The option cluster");
  const members = parseMembers(options.members);
  const seed = options.identity === undefined ? undefined : parseIdentity(options.identity, members, true).seed;
  const { application } = createKeyrings({ cluster, members, seed: seed ?? new Uint8Array(32) });
  const sign = seed ? application.sign : () => refuse("This keyring has no identity to sign with.");
  return { ...application, sign, founders: new Directory(members).founders };
}
