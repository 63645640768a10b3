import { randomBytes } from "node:crypto";
import { type Clock, systemClock, type Value } from "@nic/core";
import { formatAddress } from "./address.js";
import type { Mesh, MeshOptions } from "./api.js";
import { parseOptions } from "./config.js";
import { createKeyrings } from "./keys/keyring.js";
import { DEFAULT_LIMITS, type Limits } from "./limits.js";
import type { ConnectionHost } from "./links/connection.js";
import { listen } from "./links/listener.js";
import { Peer } from "./links/peer.js";
import { Reporter } from "./reporter.js";
import { encodeMessage } from "./wire/body.js";

/**
 * Joins a cluster as the member that has `identity`. Resolves once it is listening; links come up, and are mended, by
 * themselves from then on. Rejects with `INVALID_CONFIG` for a bad option or an address that cannot be bound.
 */
export function createMesh(options: MeshOptions): Promise<Mesh> {
  return startMesh(options, DEFAULT_LIMITS, systemClock());
}

/** `createMesh`, with the limits and the clock as arguments. */
export async function startMesh(options: MeshOptions, limits: Limits, clock: Clock): Promise<Mesh> {
  const config = parseOptions(options);
  const keyrings = createKeyrings(config);
  const reporter = new Reporter(config.onEvent);
  const peers = new Map<string, Peer>();
  const host: ConnectionHost = {
    config,
    keyrings,
    limits,
    clock,
    run: randomBytes(32),
    proven: (connection, session) => peers.get(session.peer)?.offer(connection, session),
    refused: (refusal) => reporter.refuse(refusal),
  };
  for (const member of config.members) {
    if (member !== config.self) peers.set(member.name, new Peer(member, host, reporter));
  }
  const everyone = [...peers.values()];
  const listener = await listen(host);
  for (const peer of everyone) peer.connect();

  let pendingFlush: ReturnType<typeof setImmediate> | undefined;
  let closing: Promise<void> | undefined;

  function flush(): void {
    pendingFlush = undefined;
    for (const peer of everyone) peer.flush();
  }

  function post(recipients: readonly Peer[], message: Value): void {
    if (closing || recipients.length === 0) return;
    const bytes = encodeMessage(message, limits);
    if (typeof bytes === "string") {
      reporter.drop(bytes);
      return;
    }
    for (const peer of recipients) peer.send(bytes);
    // An immediate runs after every socket that was ready has been read, so the answers to all of them share a
    // signature. A microtask would sign after each one.
    pendingFlush ??= setImmediate(flush);
  }

  async function close(): Promise<void> {
    reporter.silence();
    clearImmediate(pendingFlush);
    await Promise.all([...everyone.map((peer) => peer.close()), listener.close()]);
  }

  return {
    self: config.self.name,
    members: Object.freeze(config.members.map(({ name }) => name)),
    keyring: keyrings.application,
    send(to, message) {
      const peer = peers.get(to);
      if (peer) post([peer], message);
      else reporter.drop("unknown-recipient");
    },
    broadcast: (message) => post(everyone, message),
    subscribe: (subscriber) => reporter.subscribe(subscriber),
    status: () => ({
      listening: formatAddress(listener.address),
      peers: everyone.map((peer) => peer.status()),
      dropped: { ...reporter.dropped },
      refused: { ...reporter.refused },
    }),
    close() {
      closing ??= close();
      return closing;
    },
  };
}
