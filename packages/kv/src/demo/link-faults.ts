import type { Transport, Value } from "@nic/core";
import { forgeriesOf, isBatchForProposer } from "./forged-messages.js";

/** What is wrong with a replica's links. */
export interface LinkFaults {
  /** The names and public keys of the peers on the other side of a partition. */
  readonly unreachable: readonly string[];
  readonly lying: boolean;
  /** It never hears of the others' batches, so as the proposer it leaves them out. */
  readonly censoring: boolean;
}

/** `mesh`, with whatever `faults()` says at each moment. A partition loses messages in silence, as a cut cable does. */
export function withLinkFaults(mesh: Transport, faults: () => LinkFaults): Transport {
  const { self, members, membership } = mesh;
  /** Those that a broadcast reaches. */
  let everyone = members;
  const reaches = (peer: string): boolean => !faults().unreachable.includes(peer);
  const hears = (peer: string, message: unknown): boolean =>
    reaches(peer) && !(faults().censoring && isBatchForProposer(message));

  function send(to: string, message: Value): void {
    if (!reaches(to)) return;
    for (const each of faults().lying ? forgeriesOf(message, members.length) : [message]) mesh.send(to, each);
  }

  return {
    self,
    members,
    nodeDefaults: mesh.nodeDefaults,
    membership: membership && {
      ...membership,
      follow(roster) {
        everyone = roster.members.map((member) => membership.peerOf(member));
        membership.follow(roster);
      },
    },
    linkProblem: (peer) => mesh.linkProblem?.(peer),
    send,
    broadcast(message) {
      const { lying, unreachable } = faults();
      if (!lying && unreachable.length === 0) mesh.broadcast(message);
      else for (const peer of everyone) if (peer !== self) send(peer, message);
    },
    subscribe: (listener) =>
      mesh.subscribe({
        message: (from, message) => void (hears(from, message) && listener.message(from, message)),
        up: (peer) => void (reaches(peer) && listener.up?.(peer)),
        down: (peer) => listener.down?.(peer),
      }),
  };
}
