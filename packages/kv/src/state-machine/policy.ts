import type { StateView } from "@nic/replica";
import { digestOf } from "../api/commands.js";
import { MAX_CLIENTS } from "../api/limits.js";
import { Work } from "./budget.js";
import { Access, type Draft, keyIn, RANGE_COST, readJson, Table, writeJson } from "./records.js";
import { Rules, versionIn } from "./rules.js";

// In epoch 0 the client keys are in the state, and the members put them there through the log. If the machine took them
// from the cluster file, a replica that replayed old blocks after the file had changed would judge their writes
// differently. Later they are in each block's configuration, and what is stored here is not read again.

/** Which list of client keys is in force, and what members have asked for in its place. */
export interface Policy {
  /** How many lists there have been. */
  readonly epoch: number;
  readonly digest: string | null;
  readonly votes: readonly (readonly [member: string, digest: string])[];
}

/** The most that a vote for a list costs. */
export const CLIENTS_WORK = Work.range + MAX_CLIENTS * 2 * (Work.read + Work.write);

const POLICY_KEY = keyIn(Table.policy);

export function digestOfClients(keys: readonly string[]): string {
  return digestOf("clients", keys.toSorted());
}

export function readPolicy(state: StateView): Policy {
  return readJson<Policy>(state, POLICY_KEY) ?? { epoch: 0, digest: null, votes: [] };
}

export function isClient({ state, clients }: Draft, publicKey: string): boolean {
  return clients ? clients.has(publicKey) : state.get(keyIn(Table.clients, publicKey)) !== undefined;
}

/**
 * Counts a member's wish for a list, or for a version of the rules, in place of its last. It holds for one epoch, so an
 * old wish cannot help to bring a key back. It takes 2f+1, so that faulty members cannot complete the wish of a member
 * whose cluster file is wrong, or was until a moment ago.
 */
export function applyClients(
  draft: Draft,
  author: string,
  { epoch, keys }: { readonly epoch: number; readonly keys: readonly string[] },
  f: number,
): void {
  const { state, head } = draft;
  const policy = readPolicy(state);
  if (epoch !== policy.epoch) return;
  const version = versionIn(keys);
  if (version !== undefined && version <= head.rules) return;
  draft.budget.charge((keys.length + policy.votes.length) * Work.object);
  const needed = head.rules === Rules.first ? f + 1 : 2 * f + 1;
  const digest = digestOfClients(keys);
  const votes = [...policy.votes.filter(([name]) => name !== author), [author, digest] as const];
  if (votes.filter(([, wish]) => wish === digest).length < needed) {
    writeJson(state, POLICY_KEY, { ...policy, votes });
    return;
  }

  if (version !== undefined) {
    // To go on would be to diverge from the members that know these rules.
    if (version > Rules.budgeted)
      throw new Error(`The cluster has moved to version ${version} of the rules. Upgrade nic-kv.`);
    head.rules = version;
    writeJson(state, POLICY_KEY, { ...policy, votes: [] });
    return;
  }

  draft.cost += RANGE_COST;
  for (const [key] of state.range(keyIn(Table.clients), keyIn(Table.clients + 1))) state.delete(key);
  for (const key of keys) state.put(keyIn(Table.clients, key), new Uint8Array(0));
  writeJson(state, POLICY_KEY, { epoch: epoch + 1, digest, votes: [] });
  head.access = keys.length > 0 ? Access.signed : Access.open;
}
