import { createHash, hash } from "node:crypto";
import type { Entry } from "../api/outcomes.js";
import type { Head } from "./records.js";

const CHECKSUM_BITS = 256;

/** Hashing in one call takes a fraction of the time, for which a short entry is worth copying. Any key fits. */
const scratch = Buffer.allocUnsafeSlow(16 * 1024);

/**
 * The checksum once a key has gone from `before` to `after`. Being a sum over the entries, it can be updated without
 * looking at the others, and unlike a chain of hashes it can be recomputed from the data alone. It shows accidents:
 * someone who picks the entries can make two sums meet, so nothing may take it as proof.
 */
export function updateChecksum(checksum: bigint, before?: Entry, after?: Entry): bigint {
  return BigInt.asUintN(CHECKSUM_BITS, checksum - fingerprint(before) + fingerprint(after));
}

/** 64 hex digits that are equal wherever the revision and the entries are. */
export function stateHashOf({ revision, checksum }: Pick<Head, "revision" | "checksum">): string {
  return createHash("sha256").update(`${revision}:${checksum}`).digest("hex");
}

function fingerprint(entry: Entry | undefined): bigint {
  if (!entry) return 0n;
  const { key, revision, ttl = 0, value } = entry;
  // The length marks where the key ends and the value starts.
  const head = `${revision}:${ttl}:${Buffer.byteLength(key)}:${key}`;
  const valueAt = scratch.write(head);
  const end = valueAt + value.length;
  if (end >= scratch.length) return BigInt(`0x${createHash("sha256").update(head).update(value).digest("hex")}`);
  scratch.set(value, valueAt);
  return BigInt(`0x${hash("sha256", scratch.subarray(0, end))}`);
}
