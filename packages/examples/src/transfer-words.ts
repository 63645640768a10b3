import type { ReplicaStatus } from "@nic/replica";

type Transfer = NonNullable<ReplicaStatus["transfer"]>;

/** Why a replica fetches the state, for the log and for `nic-kv status`. */
export const TRANSFER_CAUSES: Readonly<Record<Transfer["reason"], string>> = {
  behind: "the others no longer have the blocks that it lacks",
  damaged: "its own copy is damaged",
  differs: "its own copy differs from the others'",
};

export function describeProgress({ height, doneBytes, totalBytes }: Transfer): string {
  if (height === null) return "waiting for enough members to offer the same snapshot";
  const mebibytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);
  return `${mebibytes(doneBytes)} of ${mebibytes(totalBytes)} MiB of the snapshot at height ${height}`;
}
