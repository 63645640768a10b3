import type { Configuration } from "@nic/replica/membership";
import { clientsOf } from "../api/members.js";

/** Who may use the store in one epoch. */
export interface ClientAccess {
  /** Whether anybody may, without a key. */
  readonly isOpen: boolean;
  readonly keys: ReadonlySet<string>;
}

const known = new WeakMap<Configuration, ClientAccess>();

/**
 * What a configuration after epoch 0 allows. Replicas refuse a change whose settings cannot be read, or that gives a
 * client a member's key. If one is approved all the same, the first admits nobody and the second does not admit that key.
 */
export function accessIn(configuration: Configuration): ClientAccess {
  let access = known.get(configuration);
  if (!access) {
    const clients = clientsOf(configuration);
    const keys = new Set(clients?.map(({ publicKey }) => publicKey));
    for (const member of [...configuration.voters, configuration.learner]) if (member) keys.delete(member.publicKey);
    access = { isOpen: clients?.length === 0, keys };
    known.set(configuration, access);
  }
  return access;
}
