import { createHash } from "node:crypto";
import type { Entry, Head } from "./records.js";

const CHECKSUM_BITS = 256;

/**
 * The checksum once `key` has gone from `before` to `after`. Being a sum over the entries, it can be updated without
 * looking at the others, and unlike a chain of hashes it can be recomputed from the data alone. It shows accidents:
 * someone who picks the entries can make two sums meet, so nothing may take it as proof.
 */
export function updateChecksum(checksum: bigint, key: string, before?: Entry, after?: Entry): bigint {
  return BigInt.asUintN(CHECKSUM_BITS, checksum - fingerprint(key, before) + fingerprint(key, after));
}

/** 64 hex digits that are equal wherever the revision and the entries are. */
export function stateHashOf({ revision, checksum }: Head): string {
  return createHash("sha256").update(`${revision}:${checksum}`).digest("hex");
}

function fingerprint(key: string, entry: Entry | undefined): bigint {
  if (!entry) return 0n;
  // The length marks where the key ends and the value starts.
  const hash = createHash("sha256").update(`${entry.revision}:${Buffer.byteLength(key)}:${key}`);
  return BigInt(`0x${hash.update(entry.value).digest("hex")}`);
}
