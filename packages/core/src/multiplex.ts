import { NicError } from "./errors.js";
import { isName, type Transport, type TransportListener } from "./transport.js";

/** Named channels over one transport. */
export interface Multiplexer {
  /** A transport that reaches the channel of the same name at the other members. */
  channel(name: string): Transport;
  /** How many messages were malformed, or for a channel to which nobody here listens. */
  readonly dropped: number;
}

/**
 * Lets several nodes and an application share one transport. It listens to `transport` only while a channel has a
 * subscriber, so there is nothing to close.
 *
 * @example
 * ```ts
 * import { multiplex } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b"] });
 * const a = multiplex(sim.start("a").transport);
 * const b = multiplex(sim.start("b").transport);
 * b.channel("chat").subscribe({
 *   message(from, message) {
 *     console.log([from, message]); // ["a","hello"]
 *   },
 * });
 * a.channel("chat").send("b", "hello");
 * a.channel("metrics").send("b", 42);
 * await sim.run(1_000);
 * ```
 */
export function multiplex(transport: Transport): Multiplexer {
  const subscriptions = new Set<{ name: string; listener: TransportListener }>();
  let unsubscribe: (() => void) | undefined;
  let dropped = 0;

  const dispatcher: TransportListener = {
    message(from, message) {
      const envelope = Array.isArray(message) && message.length === 2 ? message : undefined;
      let heard = false;
      for (const { name, listener } of subscriptions) {
        if (name !== envelope?.[0]) continue;
        heard = true;
        listener.message(from, envelope[1]);
      }
      if (!heard) dropped++;
    },
    down(peer) {
      for (const { listener } of subscriptions) listener.down?.(peer);
    },
    up(peer) {
      for (const { listener } of subscriptions) listener.up?.(peer);
    },
  };

  function subscribe(name: string, listener: TransportListener): () => void {
    const subscription = { name, listener };
    subscriptions.add(subscription);
    unsubscribe ??= transport.subscribe(dispatcher);
    return () => {
      if (!subscriptions.delete(subscription) || subscriptions.size > 0) return;
      unsubscribe?.();
      unsubscribe = undefined;
    };
  }

  return {
    channel(name) {
      if (!isName(name)) throw new NicError("INVALID_CONFIG", "A channel's name must be 1 to 255 bytes of text.");
      return {
        self: transport.self,
        members: transport.members,
        send: (to, message) => transport.send(to, [name, message]),
        broadcast: (message) => transport.broadcast([name, message]),
        subscribe: (listener) => subscribe(name, listener),
        nodeDefaults: transport.nodeDefaults,
        membership: transport.membership,
        linkProblem: (peer) => transport.linkProblem?.(peer),
      };
    },
    get dropped() {
      return dropped;
    },
  };
}
