import type { MembershipStatus } from "@nic/replica";
import type { Approval, approve } from "@nic/replica/membership";
import { ClientError } from "../errors.js";
import type { KnownChain } from "./known-chain.js";

/** What signs an approval. */
export type Approver = Parameters<typeof approve>[1];

/** What the replicas say of the members, at one time. */
export interface MembersView {
  /** Verified up to the epoch of `statuses`. A client without a cluster file has none. */
  readonly chain: KnownChain | undefined;
  /** The unsigned word of each replica that is in the newest epoch. There is at least one. */
  readonly statuses: readonly MembershipStatus[];
  /** How many of them must say a thing for it to be believed. */
  readonly needed: number;
}

/** What `kv.members` runs on. */
export interface MembersBackend {
  /** What the member in this process signs with. */
  readonly ownKeyring?: Approver | undefined;
  view(signal?: AbortSignal): Promise<MembersView>;
  /** Hands approvals to the voters, and resolves with the names of all that are known to have approved. */
  submit(approvals: readonly Approval[], signal?: AbortSignal): Promise<readonly string[]>;
}

/** `reason` is a clause. */
export function changeRefused(reason: string): ClientError {
  return new ClientError("change-refused", `The change is refused: ${reason}.`);
}

/** The names that stand in at least `needed` of the lists. */
export function namedBy(lists: readonly (readonly string[])[], needed: number): string[] {
  return [...new Set(lists.flat())].filter((name) => lists.filter((list) => list.includes(name)).length >= needed);
}
