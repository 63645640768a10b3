import { encodeValue, equalValues } from "@nic/core";
import { isBytes, tryParse } from "@nic/core/internal";
import { z } from "zod";
import type { Storage } from "../api.js";
import { decodeValue } from "../decode.js";
import { causedBy, ReplicaError } from "../errors.js";
import { Keys } from "./keys.js";

/** The version of the stored format. Format 1 lacks only the fast path's fields, so it is raised with no other change. */
const FORMAT = 2;

/** Whose data a storage holds. */
export type Identity = {
  readonly cluster: Uint8Array;
  /** Blocks and proofs name members by their place in this list. */
  readonly members: readonly string[];
  readonly member: string;
};

/** Every format, present or future, has a map with this field under the identity's key. */
const formatSchema = z.object({ format: z.int().min(1) });
const identitySchema = z.object({
  cluster: z.custom<Uint8Array>(isBytes),
  members: z.array(z.string()),
  member: z.string(),
});

/**
 * Marks an empty storage as this member's, or checks that it is. Resolves with how often it has been claimed. Its write
 * also makes durable whatever a killed process left in the operating system's cache.
 */
export async function claimStorage(storage: Storage, identity: Identity): Promise<number> {
  try {
    const starts = 1 + earlierStarts(storage, identity);
    const recordOf = (format: number): Uint8Array => encodeValue({ format, ...identity, place: storage.place ?? null });
    const record = recordOf(FORMAT);
    // A copy may be older than the member's last vote (S9).
    const isCopy = ![recordOf(1), record].some((own) => equalValues(own, storage.get(Keys.identity) ?? null));
    await storage.write([
      [Keys.identity, record],
      [Keys.starts, encodeValue(starts)],
      ...(isCopy ? [[Keys.bar, undefined] as const] : []),
    ]);
    return starts;
  } catch (cause) {
    throw cause instanceof ReplicaError ? cause : causedBy("STORAGE_FAILED", "The storage could not be opened", cause);
  }
}

function earlierStarts(storage: Storage, own: Identity): number {
  const read = (key: Uint8Array): unknown => decodeValue(storage.get(key) ?? new Uint8Array());
  const [anything] = storage.range(Keys.identity, Keys.afterAll);
  if (anything === undefined) return 0;

  const record = read(Keys.identity);
  const format = tryParse(formatSchema, record)?.format;
  if (format !== undefined && format > FORMAT) {
    throw refusal(`has format ${format}, and this release reads formats up to ${FORMAT}. Upgrade this replica`);
  }
  const found = tryParse(identitySchema, record);
  const starts = tryParse(z.int().min(1), read(Keys.starts));
  if (format === undefined || found === undefined || starts === undefined) {
    throw refusal("holds data that is damaged, or is not a replica's");
  }
  if (!equalValues(found.cluster, own.cluster)) throw refusal("belongs to another cluster");
  if (!equalValues(found.members, own.members)) {
    throw refusal(`belongs to a cluster of ${JSON.stringify(found.members)}, in that order`);
  }
  if (found.member !== own.member) {
    throw refusal(`belongs to member ${JSON.stringify(found.member)}, not to ${JSON.stringify(own.member)}`);
  }
  return starts;
}

function refusal(reason: string): ReplicaError {
  return new ReplicaError("STORAGE_REFUSED", `The storage ${reason}.`);
}
