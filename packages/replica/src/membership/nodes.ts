import { hash } from "node:crypto";
import {
  createNode,
  type Decision,
  encodeValue,
  type Member,
  type NicNode,
  type Trace,
  type Transport,
} from "@nic/core";
import { blockProtocol, bystander } from "../agreement/protocol.js";
import type { Runs } from "../agreement/runs.js";
import type { ReplicaTrace } from "../api.js";
import type { Config } from "../options.js";
import type { Channels } from "./channels.js";
import { isPending, nextVoters, sameMembers } from "./configuration.js";
import type { Epoch } from "./epoch.js";

/** A subject is two numbers. */
const MAX_SUBJECT_BYTES = 32;

/** What the nodes need of their replica. */
export interface NodeHost {
  readonly channels: Channels;
  peerOf(member: Member): string;
  /** The runs of the current epoch, if `node` is that of its voters. */
  runsOn(node: NicNode<unknown>): Runs | undefined;
  trace(event: ReplicaTrace): void;
  warn(error: Error): void;
  wake(): void;
}

/** The nodes that an epoch needs. */
export interface EpochNodes {
  readonly node: NicNode<unknown>;
  readonly nextNode: NicNode<unknown> | undefined;
}

/**
 * A node has fixed members, so there is one for each set of voters. It lasts for as many epochs as its voters do, and it
 * starts one epoch before them, so that no handover waits for a node to get ready (M4).
 */
export class Nodes {
  /** By channel. */
  private running = new Map<string, NicNode<unknown>>();
  private current: NicNode<unknown> | undefined;
  private readonly lastDecisions = new WeakMap<NicNode<unknown>, Decision<unknown>>();
  private readonly config: Config;
  private readonly host: NodeHost;

  constructor(config: Config, host: NodeHost) {
    this.config = config;
    this.host = host;
  }

  /** Starts the nodes of `epoch` that do not run yet, and closes all others. */
  follow({ configuration }: Epoch): EpochNodes {
    const earlier = this.running;
    this.running = new Map();
    const node = this.nodeOf(configuration.voters, earlier) ?? this.idleNode();
    this.current = node;
    const nextNode = isPending(configuration) ? this.nodeOf(nextVoters(configuration), earlier) : undefined;
    for (const [channel, each] of earlier) if (this.running.get(channel) !== each) each.close();
    return { node, nextNode };
  }

  /** The others may have begun the next epoch's first run before this replica saw the handover. */
  lastDecisionOf(node: NicNode<unknown>): Decision<unknown> | undefined {
    return this.lastDecisions.get(node);
  }

  close(): void {
    for (const node of this.running.values()) node.close();
  }

  private nodeOf(voters: readonly Member[], earlier: Map<string, NicNode<unknown>>): NicNode<unknown> | undefined {
    const { config, host } = this;
    const self = voters.find(({ publicKey }) => publicKey === config.publicKey);
    if (self === undefined) return undefined;
    const digest = hash("sha256", encodeValue(voters.map(({ name, publicKey }) => [name, publicKey])));
    const channel = sameMembers(voters, config.first.voters) ? "node" : `node/${digest.slice(0, 16)}`;
    const peers = voters.map(host.peerOf);
    const node = earlier.get(channel) ?? this.start(host.channels.channel(channel, host.peerOf(self), peers), voters);
    this.running.set(channel, node);
    return node;
  }

  /** For a replica that is no voter: it has no peer, and is never asked to initiate. */
  private idleNode(): NicNode<unknown> {
    const { self } = this.config.transport;
    const node = this.start({ self, members: [self], send() {}, broadcast() {}, subscribe: () => () => {} }, []);
    this.running.set("", node);
    return node;
  }

  private start(transport: Transport, voters: readonly Member[]): NicNode<unknown> {
    const { config, host } = this;
    const node: NicNode<unknown> = createNode({
      clock: config.clock,
      transport,
      maxDelayMs: config.maxDelayMs,
      ...(config.burst !== undefined && { burst: config.burst }),
      maxSubjectBytes: MAX_SUBJECT_BYTES,
      protocol: blockProtocol(
        transport.members.length,
        (runContext) => host.runsOn(node)?.participantIn(runContext) ?? bystander,
      ),
      accept: ({ subject }) => host.runsOn(node)?.accepts(subject) ?? false,
      input: () => null,
    });
    node.on("decision", (decision) => {
      this.lastDecisions.set(node, decision);
      host.runsOn(node)?.decided(decision);
    });
    node.on("error", host.warn);
    const names = new Map(
      voters.flatMap((voter) => (host.peerOf(voter) === voter.name ? [] : [[host.peerOf(voter), voter.name]])),
    );
    // The next voters' node would tell of each fault a second time.
    node.on("trace", (event) => node === this.current && host.trace(names.size > 0 ? withNames(event, names) : event));
    node.ready().then(host.wake, () => {});
    return node;
  }
}

/** A node knows its members by what the transport calls them, and a replica's listeners know them by name. */
function withNames(event: Trace, names: ReadonlyMap<string, string>): Trace {
  if ("peer" in event) return { ...event, peer: names.get(event.peer) ?? event.peer };
  return "initiator" in event ? { ...event, initiator: names.get(event.initiator) ?? event.initiator } : event;
}
