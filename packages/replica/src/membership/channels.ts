import type { Transport, TransportListener } from "@nic/core";

/** The channels of an epoch's log and of a set of voters' node. The founders' have no suffix. */
const OF_AN_EPOCH = /^(log|node)(\/|$)/;

/**
 * A replica's channels on its transport, in the format of `multiplex`. Channels open and close as epochs pass, so a
 * message for one that is not open is no fault: it shows that its sender may be in another epoch.
 */
export class Channels {
  /** How many messages were for no channel of a replica. */
  dropped = 0;
  private readonly listeners = new Map<string, TransportListener>();
  private readonly transport: Transport;
  private readonly otherEpoch: ((peer: string) => void) | undefined;
  private unsubscribe: (() => void) | undefined;

  /** Without `otherEpoch` the members are fixed. */
  constructor(transport: Transport, otherEpoch: ((peer: string) => void) | undefined) {
    this.transport = transport;
    this.otherEpoch = otherEpoch;
  }

  /** A channel has one subscriber. */
  channel(name: string, self: string, members: readonly string[]): Transport {
    const { transport } = this;
    return {
      self,
      members,
      send: (to, message) => transport.send(to, [name, message]),
      broadcast: (message) => transport.broadcast([name, message]),
      subscribe: (listener) => {
        this.listeners.set(name, listener);
        this.unsubscribe ??= this.listen();
        return () => void (this.listeners.get(name) === listener && this.listeners.delete(name));
      },
    };
  }

  close(): void {
    this.unsubscribe?.();
  }

  private listen(): () => void {
    const { listeners } = this;
    return this.transport.subscribe({
      message: (from, message) => {
        const name = Array.isArray(message) && message.length === 2 ? message[0] : undefined;
        const listener = listeners.get(name);
        if (listener !== undefined) listener.message(from, (message as unknown[])[1]);
        else if (this.otherEpoch && typeof name === "string" && OF_AN_EPOCH.test(name)) this.otherEpoch(from);
        else this.dropped++;
      },
      down(peer) {
        for (const listener of [...listeners.values()]) listener.down?.(peer);
      },
      up(peer) {
        for (const listener of [...listeners.values()]) listener.up?.(peer);
      },
    });
  }
}
