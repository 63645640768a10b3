import { randomBytes } from "node:crypto";
import type { Clock, Roster, Value } from "@nic/core";
import { formatAddress } from "@nic/core/internal";
import type { Mesh } from "./api.js";
import { Directory } from "./directory.js";
import { FrameBatcher } from "./flow/frame-batcher.js";
import { TurnScheduler } from "./flow/turn-scheduler.js";
import { formatKey } from "./keys/identity.js";
import { createKeyrings } from "./keys/keyring.js";
import type { DialHost } from "./links/dial.js";
import { OwnPort } from "./links/own-port.js";
import type { Peer } from "./links/peer.js";
import { Peers } from "./links/peers.js";
import type { Config } from "./options/config.js";
import { Reporter } from "./reporter.js";
import { rosterOf } from "./wire/hello.js";
import { encodeMessage } from "./wire/message.js";

/** `createMesh`, with checked options, and with the clock and the resolver as arguments. */
export async function startMesh(config: Config, clock: Clock, lookup: DialHost["lookup"]): Promise<Mesh> {
  const { limits } = config;
  const keyrings = createKeyrings(config);
  const reporter = new Reporter(config.onEvent);
  const turns = new TurnScheduler();
  const directory = new Directory(config.members);
  let followed: DialHost["followed"];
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
    get followed() {
      return followed;
    },
    proven(connection, session) {
      const peer = peers.get(session.peer);
      // It may have been removed since its hello.
      if (peer) peer.offer(connection, session);
      else connection.close("normal");
    },
    refused(refusal) {
      if (refusal.peer !== undefined) peers.get(refusal.peer)?.noteRefusal(refusal);
      reporter.refuse(refusal);
    },
  };
  const peers: Peers = new Peers(host, reporter);
  const port = await OwnPort.open(host, reporter);
  peers.connect();

  let closing: Promise<void> | undefined;

  function post(recipients: readonly Peer[], message: Value): void {
    if (closing || recipients.length === 0) return;
    const bytes = encodeMessage(message, limits.messageBytes);
    if (typeof bytes === "string") reporter.drop(bytes);
    else for (const peer of recipients) peer.send(bytes, channelOf(message));
  }

  async function release(): Promise<void> {
    reporter.silence();
    host.turns.close();
    await Promise.all([peers.close(), port.close()]);
  }

  function close(): Promise<void> {
    closing ??= release();
    return closing;
  }

  function follow(roster: Roster): void {
    if (closing) return;
    const members = roster.members.flatMap((member) => directory.entryOf(member) ?? []);
    const retiree = roster.retiree ? directory.entryOf(roster.retiree) : undefined;
    followed = { roster, members: retiree ? [...members, retiree] : members };
    peers.follow(members, retiree);
    const own = members.find(({ name }) => name === config.self.name);
    if (own) port.follow(own.address);
  }

  return {
    self: config.self.name,
    members: Object.freeze(config.members.map(({ name }) => name)),
    keyring: keyrings.application,
    membership: {
      publicKey: formatKey("public", config.self.key),
      founders: directory.founders,
      peerOf: (member) => directory.peerOf(member),
      faultOf: (members) => directory.faultOf(members),
      follow,
      current: () => followed?.roster.members ?? directory.founders,
    },
    nodeDefaults: { clock, maxDelayMs: config.maxDelayMs, replica: { keyring: keyrings.application } },
    linkProblem: (peer) => peers.get(peer)?.linkProblem(),
    send(to, message) {
      const peer = peers.get(to);
      if (peer) post([peer], message);
      else reporter.drop("unknown-recipient");
    },
    broadcast: (message) => post(peers.everyone, message),
    subscribe: (subscriber) => reporter.subscribe(subscriber),
    status: () => ({
      listening: port.address && formatAddress(port.address),
      peers: peers.status(),
      dropped: { ...reporter.dropped },
      refused: { ...reporter.refused },
    }),
    close,
    [Symbol.asyncDispose]: close,
  };
}

/** `multiplex` sends `[channel, message]`. */
function channelOf(message: Value): string | undefined {
  return Array.isArray(message) && typeof message[0] === "string" ? message[0] : undefined;
}
