import type { Configuration } from "@nic/replica/membership";
import { clientsOf } from "./members.js";

/**
 * Why `next` cannot follow `current`, if a key would go from a member to a client or back. A key is mostly removed
 * because others may have it. `retired` are the keys of former voters, as far as the caller knows them.
 */
export function faultOfKeyRoles(
  current: Configuration,
  next: Configuration,
  retired: Iterable<string | undefined>,
): string | undefined {
  const clients = new Set(clientsOf(current)?.map(({ publicKey }) => publicKey));
  if (next.learner && clients.has(next.learner.publicKey)) {
    return `the key of ${JSON.stringify(next.learner.name)} has been a client's, so make a new one`;
  }
  const members = new Set([
    ...current.voters.map(({ publicKey }) => publicKey),
    current.learner?.publicKey,
    ...retired,
  ]);
  const client = clientsOf(next)?.find(({ publicKey }) => members.has(publicKey));
  return client && `the key of ${JSON.stringify(client.name)} has been a member's, so make a new one`;
}
