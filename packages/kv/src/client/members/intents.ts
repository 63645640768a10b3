import type { Member } from "@nic/core";
import type { Change, Configuration } from "@nic/replica/membership";
import { type ClientKey, clientsOf, settingsOf } from "../../api/members.js";
import { changeRefused } from "./backend.js";
import { isPending, type KnownChain } from "./known-chain.js";

/** What a caller wants, in a form that can be held against any epoch. So asking for it again changes nothing. */
export interface Intent {
  /**
   * `pending`: it has been accepted, and waits for the promotion. Once the caller `isFollowing` its own change, a
   * newcomer may have been given another address.
   */
  stateIn(chain: KnownChain, isFollowing?: boolean): "absent" | "pending" | "in-force";
  /** Throws `change-refused`. */
  changeOf(configuration: Configuration, force: boolean): Change;
  /** The name of the voter that it removes. */
  readonly removes?: string | undefined;
}

/** Adds a voter, removes one, or does both in one step. */
export function changeVoters(remove: string | undefined, add: Member | undefined): Intent {
  return {
    removes: remove,
    stateIn({ configuration: { voters, learner, leaving }, formerVoters }, isFollowing) {
      const isAdded = (member: Member | null): boolean =>
        member?.name === add?.name &&
        member?.publicKey === add?.publicKey &&
        (isFollowing || member?.address === add?.address);
      if (isAdded(learner) && leaving === (remove ?? null)) return "pending";
      // A name that was never a voter's is a mistake, and not a removal that is over.
      const hasLeft = remove === undefined || (formerVoters.has(remove) && formerVoters.get(remove) !== add?.publicKey);
      const stays = remove !== add?.name && voters.some(({ name }) => name === remove);
      return hasLeft && !stays && (!add || voters.some(isAdded)) ? "in-force" : "absent";
    },
    changeOf({ learner, leaving }, force) {
      if (remove !== undefined && remove === learner?.name && remove !== leaving) {
        throw changeRefused(`${JSON.stringify(remove)} is a learner, so cancel the change that adds it`);
      }
      return { add, remove, force };
    },
  };
}

export const cancel: Intent = {
  stateIn: ({ configuration, wasCancelled }) => (!isPending(configuration) && wasCancelled ? "in-force" : "absent"),
  changeOf: () => ({ cancel: true }),
};

export function addClient(client: ClientKey): Intent {
  const isSame = ({ name, publicKey }: ClientKey): boolean => name === client.name && publicKey === client.publicKey;
  return {
    stateIn: ({ configuration }) => inForceIf(clientsIn(configuration).some(isSame)),
    changeOf: (configuration) => ({ settings: settingsOf([...clientsIn(configuration), client]) }),
  };
}

export function revokeClient(name: string): Intent {
  const has = (configuration: Configuration): boolean => clientsIn(configuration).some((each) => each.name === name);
  return {
    stateIn: ({ configuration, earlierClients }) => inForceIf(!has(configuration) && earlierClients.has(name)),
    changeOf(configuration, force) {
      if (!has(configuration)) throw changeRefused(`${JSON.stringify(name)} is not a client`);
      const rest = clientsIn(configuration).filter((each) => each.name !== name);
      if (rest.length === 0 && !force) {
        throw changeRefused("without its last client the cluster serves anybody, so add another first, or force it");
      }
      return { settings: settingsOf(rest) };
    },
  };
}

export function setAddress(name: string, address: string): Intent {
  return {
    stateIn: ({ configuration: { learner, voters } }) =>
      inForceIf([learner, ...voters].find((member) => member?.name === name)?.address === address),
    changeOf: () => ({ addresses: { [name]: address } }),
  };
}

export function setFastPath(fastPath: boolean): Intent {
  return {
    stateIn: ({ configuration }) => inForceIf(configuration.fastPath === fastPath),
    changeOf: () => ({ fastPath }),
  };
}

export function raiseVersion(version: number): Intent {
  return {
    stateIn: ({ configuration }) => inForceIf(configuration.version === version),
    changeOf: () => ({ version }),
  };
}

function inForceIf(holds: boolean): "in-force" | "absent" {
  return holds ? "in-force" : "absent";
}

function clientsIn(configuration: Configuration): readonly ClientKey[] {
  return clientsOf(configuration) ?? [];
}
