import { randomBytes } from "node:crypto";
import type { Clock, Value } from "@nic/core";
import { formatAddress } from "@nic/core/internal";
import type { Mesh } from "./api.js";
import { FrameBatcher } from "./flow/frame-batcher.js";
import { TurnScheduler } from "./flow/turn-scheduler.js";
import { createKeyrings } from "./keys/keyring.js";
import { attach } from "./links/attach.js";
import type { ConnectionHost } from "./links/connection.js";
import type { DialHost } from "./links/dial.js";
import { type Listener, listen } from "./links/listener.js";
import { Peer } from "./links/peer.js";
import type { Config } from "./options/config.js";
import { Reporter } from "./reporter.js";
import { rosterOf } from "./wire/hello.js";
import { encodeMessage } from "./wire/message.js";

/** `createMesh`, with checked options, and with the clock and the resolver as arguments. */
export async function startMesh(config: Config, clock: Clock, lookup: DialHost["lookup"]): Promise<Mesh> {
  const { limits } = config;
  const keyrings = createKeyrings(config);
  const reporter = new Reporter(config.onEvent);
  const peers = new Map<string, Peer>();
  const turns = new TurnScheduler();
  const host: DialHost = {
    config,
    keyrings,
    limits,
    clock,
    lookup,
    turns,
    frameBatcher: new FrameBatcher(turns),
    roster: rosterOf(config.members),
    run: randomBytes(32),
    proven: (connection, session) => peers.get(session.peer)?.offer(connection, session),
    refused(refusal) {
      if (refusal.peer !== undefined) peers.get(refusal.peer)?.noteRefusal(refusal);
      reporter.refuse(refusal);
    },
  };
  for (const member of config.members) {
    if (member !== config.self) peers.set(member.name, new Peer(member, host, reporter));
  }
  const everyone = [...peers.values()];
  const listener = await acceptConnections(host);
  for (const peer of everyone) peer.connect();

  let closing: Promise<void> | undefined;

  function post(recipients: readonly Peer[], message: Value): void {
    if (closing || recipients.length === 0) return;
    const bytes = encodeMessage(message, limits.messageBytes);
    if (typeof bytes === "string") reporter.drop(bytes);
    else for (const peer of recipients) peer.send(bytes, channelOf(message));
  }

  async function close(): Promise<void> {
    reporter.silence();
    host.turns.close();
    await Promise.all([...everyone.map((peer) => peer.close()), listener?.close()]);
  }

  return {
    self: config.self.name,
    members: Object.freeze(config.members.map(({ name }) => name)),
    keyring: keyrings.application,
    nodeDefaults: { clock, maxDelayMs: config.maxDelayMs, replica: { keyring: keyrings.application } },
    linkProblem: (peer) => peers.get(peer)?.linkProblem(),
    send(to, message) {
      const peer = peers.get(to);
      if (peer) post([peer], message);
      else reporter.drop("unknown-recipient");
    },
    broadcast: (message) => post(everyone, message),
    subscribe: (subscriber) => reporter.subscribe(subscriber),
    status: () => ({
      listening: listener?.address && formatAddress(listener.address),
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

async function acceptConnections(host: ConnectionHost): Promise<Listener | undefined> {
  const where = host.config.listen;
  return where && ("server" in where ? attach(host, where) : listen(host, where));
}

/** `multiplex` sends `[channel, message]`. */
function channelOf(message: Value): string | undefined {
  return Array.isArray(message) && typeof message[0] === "string" ? message[0] : undefined;
}
