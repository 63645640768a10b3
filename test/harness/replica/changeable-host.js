/** How often a host tries to link to the members that it knows, as the mesh does. */
const DIAL_MS = 1000;

/**
 * Gives a simulated host a transport and a keyring whose members can change. A host's name is its public key. As in the
 * mesh, only members talk, but any two hosts that meet in different epochs pass on handovers.
 */
export function changeable(host, founders) {
  const { transport, keyring, clock } = host;
  const keysOf = (members) => members.map(({ publicKey }) => publicKey);
  let roster;
  let reached = founders;
  let linked = founders;

  function dial() {
    for (const peer of reached) transport.send(peer, ["hello", { epoch: roster.epoch, asks: true }]);
    clock.schedule(DIAL_MS, dial);
  }

  function meet(peer, hello) {
    const { epoch, asks, handovers } = hello ?? {};
    // A faulty host's may be garbled. The mesh checks the form of its handshake as well.
    const areBytes = (list) => Array.isArray(list) && list.every((item) => item instanceof Uint8Array);
    if (!Number.isSafeInteger(epoch) || epoch < 0 || !areBytes(handovers ?? [])) return;
    if (handovers) roster.receiveHandovers(epoch, handovers);
    else if (epoch < roster.epoch) transport.send(peer, ["hello", { epoch, handovers: roster.handoversAfter(epoch) }]);
    else if (epoch > roster.epoch && asks) transport.send(peer, ["hello", { epoch: roster.epoch }]);
  }

  const membership = {
    publicKey: transport.self,
    founders: founders.map((name) => ({ name, publicKey: name })),
    peerOf: ({ publicKey }) => publicKey,
    faultOf: () => undefined,
    follow(next) {
      if (roster === undefined) clock.schedule(0, dial);
      roster = next;
      reached = keysOf(next.members);
      linked = next.retiree ? [...reached, next.retiree.publicKey] : reached;
    },
  };

  return {
    ...host,
    keyring: { ...keyring, verifyKey: keyring.verify },
    transport: {
      self: transport.self,
      members: founders,
      membership,
      send: (to, message) => void (linked.includes(to) && transport.send(to, message)),
      broadcast(message) {
        for (const to of reached) transport.send(to, message);
      },
      subscribe: (listener) =>
        transport.subscribe({
          message(from, message) {
            if (message?.[0] === "hello") meet(from, message[1]);
            else if (linked.includes(from)) listener.message(from, message);
          },
          up: (peer) => void (linked.includes(peer) && listener.up?.(peer)),
          down: (peer) => void (linked.includes(peer) && listener.down?.(peer)),
        }),
    },
  };
}
