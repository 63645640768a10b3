import type { Command, Operation, Query, RestoreStep } from "../api/commands.js";

// Replay of a log must give the results that it gave, so whatever changes results or state belongs to a version of the
// rules. The version in force is in the state, and the members raise it through the log.
//
// From epoch 1 on, the configuration's `version` says which rules hold, and every later version of them comes that way.
// In epoch 0 the members vote, for the second rules only. A vote for a version is a vote for a client list that holds only that version's marker. A new kind of command would
// not do: a faulty member could have put it into the log before the upgrade, where replicas that had applied it would
// have ignored it, and those that replay it would count it. Every release stores a vote for a list alike, and no list
// of one marker can have won before a correct member knew its version.

export const Rules = {
  /** What a log starts with. */
  first: 1,
  /**
   * Adds the budget of work, the index of large values, 2f+1 votes for a list, the gap after a restore, leases, deletion
   * by prefix, counts and lists of keys.
   */
  budgeted: 2,
  latest: 2,
} as const;

/** The highest `version` of a configuration that this release can run. */
export const MAX_VERSION = Rules.latest - Rules.budgeted;

/** The rules of an epoch after the first. Every release that can change the members knows the second rules. */
export function rulesOf({ version }: { readonly version: number }): number {
  return Rules.budgeted + version;
}

/** A point of small order, which no cluster file may list as a key. */
const MARKER_START = `nic_public_${"0".repeat(64)}`;

/** The list of clients that stands for a version. */
export function markerOf(version: number): string[] {
  return [MARKER_START + version.toString(16).padStart(8, "0")];
}

/** The version that a list stands for, if any. */
export function versionIn(keys: readonly string[]): number | undefined {
  const [key] = keys;
  if (keys.length !== 1 || !key?.startsWith(MARKER_START)) return undefined;
  const version = Number.parseInt(key.slice(MARKER_START.length), 16);
  return version > Rules.first ? version : undefined;
}

/** Whether the first rules know all of a command, or of a part of one. They take anything else as invalid. */
export function isInFirstRules(part: Command | RestoreStep | Operation | Query): boolean {
  switch (part.op) {
    case "write":
      return part.request.writes.every(isInFirstRules);
    case "read":
      return part.request.queries.every(isInFirstRules);
    case "txn":
      return part.success.every(isInFirstRules) && part.failure.every(isInFirstRules);
    case "restore":
      return part.records.every((record) => !("lease" in record));
    case "put":
      return part.lease === undefined;
    case "list":
      return part.keysOnly === undefined;
    default:
      return ["delete", "get", "head", "mark", "expire", "clients"].includes(part.op);
  }
}
