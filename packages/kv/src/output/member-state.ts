// How the log, `nic-kv status` and `nic-kv doctor` put a member's state.
import type { Distrust } from "@nic/core";
import type { Role, TransferReason, TransferStatus } from "@nic/replica";

/** Why a peer's clock lost trust. */
export const DISTRUST_CAUSES: Readonly<Record<Distrust, string>> = {
  late: "its beacon came late, or not at all",
  early: "its beacons came too close together",
  skipped: "its beacons skipped a count",
  unbacked: "too few members confirm its clock",
};

/** Each completes "This replica is". */
export const ROLE_TEXTS: Readonly<Record<Role, string>> = {
  voter: "a voter",
  learner: "the learner",
  retiree: "a retiree",
  outsider: "no member",
};

/** Why a replica fetches the state. */
export const TRANSFER_CAUSES: Readonly<Record<TransferReason, string>> = {
  behind: "the others no longer have the blocks that it lacks",
  damaged: "its own copy is damaged",
  differs: "its own copy differs from the others'",
};

export const NEWER_FILE_ADVICE = "The older one still works. To print the newer one, run nic-kv member cluster-file.";

export function describeOlderFile(fileEpoch: number, epoch: number): string {
  return `The cluster file is of epoch ${fileEpoch}, and a newer one exists, of epoch ${epoch}.`;
}

export function describeProgress({ height, doneBytes, totalBytes }: TransferStatus): string {
  if (height === null) return "waiting for enough members to offer the same snapshot";
  const mebibytes = (bytes: number): string => (bytes / 2 ** 20).toFixed(1);
  return `${mebibytes(doneBytes)} of ${mebibytes(totalBytes)} MiB of the snapshot at height ${height}`;
}
