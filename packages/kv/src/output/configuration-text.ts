import { equalValues, type Member } from "@nic/core";
import type { Configuration } from "@nic/replica";
import { type ClientKey, clientsOf } from "../api/members.js";
import { shorten } from "../api/membership-report.js";

/** Enough of a public key to tell two proposals apart by eye. */
const KEY_LENGTH = "nic_public_".length + 8;

/** What `next` changes, as in "replace d with e (nic_public_1a2b3c4d…)". It need not be the very next configuration. */
export function describeChange(current: Configuration, next: Configuration): string {
  const parts = [
    ...changeOfVoters(current, next),
    ...moves(current, next),
    ...changeOfClients(current, next),
    ...(next.fastPath === current.fastPath ? [] : [`turn the fast path ${next.fastPath ? "on" : "off"}`]),
    ...(next.version === current.version ? [] : [`raise the version to ${next.version}`]),
  ];
  return shorten(parts.join("; ") || "change nothing");
}

function changeOfVoters(current: Configuration, next: Configuration): string[] {
  const { learner, leaving } = next;
  const isSame = learner?.publicKey === current.learner?.publicKey && leaving === current.leaving;
  const done = [
    ...missingFrom(current.voters, next.voters).map(({ name }) => `promote ${name}`),
    ...missingFrom(next.voters, current.voters).map(({ name }) => `retire ${name}`),
  ];
  if (isSame) return done;
  if (learner === null && leaving === null) return done.length > 0 ? done : ["cancel the change of voters"];
  if (learner === null) return [...done, `remove ${leaving}`];
  const key = `${learner.publicKey.slice(0, KEY_LENGTH)}…`;
  if (leaving === learner.name) return [...done, `rotate the key of ${leaving} to ${key}`];
  return [...done, `${leaving === null ? "add" : `replace ${leaving} with`} ${learner.name} (${key})`];
}

function moves(current: Configuration, next: Configuration): string[] {
  const addresses = new Map(membersOf(current).map(({ publicKey, address }) => [publicKey, address]));
  return membersOf(next)
    .filter(({ publicKey, address }) => addresses.has(publicKey) && addresses.get(publicKey) !== address)
    .map(({ name, address }) => (address ? `move ${name} to ${address}` : `take away the address of ${name}`));
}

function changeOfClients(current: Configuration, next: Configuration): string[] {
  if (equalValues(current.settings, next.settings)) return [];
  const [before = [], after] = [clientsOf(current), clientsOf(next)];
  const parts = after && [
    ...missingFrom(after, before).map(({ name }) => `revoke the client ${name}`),
    ...missingFrom(before, after).map(({ name }) => `admit the client ${name}`),
  ];
  // Anyone may call a cluster that lists no client, so that comes first, where no cut can lose it.
  if (after?.length === 0 && before.length > 0) parts?.unshift("open the cluster to anyone");
  return parts?.length ? parts : ["change the settings"];
}

/** Those of `holders` whose key `list` lacks. */
function missingFrom(list: readonly ClientKey[], holders: readonly ClientKey[]): ClientKey[] {
  const keys = new Set(list.map(({ publicKey }) => publicKey));
  return holders.filter(({ publicKey }) => !keys.has(publicKey));
}

function membersOf({ voters, learner }: Configuration): readonly Member[] {
  return learner ? [...voters, learner] : voters;
}
