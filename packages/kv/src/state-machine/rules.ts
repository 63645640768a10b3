// Replay of a log must give the results that it gave, so whatever changes results or state belongs to a version of the
// rules. The version in force is in the state, and the members raise it through the log.
//
// A vote for a version is a vote for a client list that holds only that version's marker. A new kind of command would
// not do: a faulty member could have put it into the log before the upgrade, where replicas that had applied it would
// have ignored it, and those that replay it would count it. Every release stores a vote for a list alike, and no list
// of one marker can have won before a correct member knew its version.

export const Rules = {
  /** What a log starts with. */
  first: 1,
  /** Adds the budget of work, the index of large values, 2f+1 votes for a list, and the gap after a restore. */
  budgeted: 2,
  latest: 2,
} as const;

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
