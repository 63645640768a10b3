import { types } from "node:util";

/** Why a call failed. Only after `OUTCOME_UNKNOWN` may a submitted command have been applied. */
export type ReplicaErrorCode =
  /** The command had left this replica when its deadline passed or the replica stopped. */
  | "OUTCOME_UNKNOWN"
  /** Too few members are reachable, or the deadline passed. Try again, here or at another replica. */
  | "UNAVAILABLE"
  /** Too many calls are waiting. Try again later. */
  | "OVERLOADED"
  | "TOO_LARGE"
  | "INVALID_VALUE"
  /** The command does not fit a defined machine's schema. */
  | "INVALID_COMMAND"
  /** A defined machine threw a `Refusal`, and the command was undone. */
  | "REFUSED"
  /** A defined machine threw something else, and the command was undone. */
  | "COMMAND_FAILED"
  /** This member has submitted a different command under the same id. */
  | "ID_REUSED"
  | "INVALID_CONFIG"
  | "CLOSED"
  /** A change of the configuration, or an approval of one, is wrong. Nothing has changed. */
  | "CHANGE_REFUSED"
  /** A handover is not signed by the voters of the epoch that it should end. */
  | "CHAIN_REFUSED"
  /** The cluster has a configuration that this replica cannot follow, and the replica has halted. */
  | "UPGRADE_NEEDED"
  /** The storage is in use, belongs to another cluster or member, or has a newer format. */
  | "STORAGE_REFUSED"
  /** The storage could not be read or written, and the replica has halted. */
  | "STORAGE_FAILED"
  /** The machine threw, and the replica has halted. */
  | "MACHINE_FAILED"
  /** Something else threw, such as the keyring or the transport, and the replica has halted. */
  | "BROKEN"
  /** A warning, which no call fails with: a peer holds a vote of this member that its disk does not. */
  | "ROLLED_BACK"
  /** A warning, which no call fails with: no state has a majority, so the machine is probably not deterministic. */
  | "STATES_DIFFER";

/** The error that a replica throws and rejects with. Branch on `code`; the message is one line. */
export class ReplicaError extends Error {
  override readonly name = "ReplicaError";
  readonly code: ReplicaErrorCode;

  constructor(code: ReplicaErrorCode, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

/** An error of `code` whose message ends with the first line of what `cause` says. */
export function causedBy(code: ReplicaErrorCode, what: string, cause: unknown): ReplicaError {
  const reason =
    cause instanceof Error || types.isNativeError(cause)
      ? cause.message
      : typeof cause === "string"
        ? cause
        : "no reason was given";
  return new ReplicaError(code, `${what}: ${reason.split("\n", 1)[0]}`, { cause });
}
