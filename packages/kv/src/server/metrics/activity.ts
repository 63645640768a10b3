import type { Replica, ReplicaTrace } from "@nic/replica";
import { Counter, Histogram, type Registry } from "prom-client";
import { DISTRUST_REASONS } from "../../api/cluster-report.js";
import { BLOCK_PATHS, REPLACEMENT_REASONS, TRANSFER_REASONS } from "../../api/status.js";
import { onPoll } from "./poll-timer.js";

/** From a round on loopback to a write's deadline at the default d, in seconds. */
const BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 2.5, 5, 10];
const STAGES = ["gate", "main"] as const;

/** Counts and times what the replica does, at a constant cost for each block. Returns a function that stops it. */
export function recordActivity(registry: Registry, replica: Pick<Replica, "on" | "status">): () => void {
  const registers = [registry];
  const counter = (name: string, help: string, ...labelNames: string[]): Counter =>
    new Counter({ name, help, labelNames, registers });
  const histogram = (name: string, help: string, ...labelNames: string[]): Histogram =>
    new Histogram({ name, help, labelNames, registers, buckets: BUCKETS });

  const decisions = counter("nic_decisions_total", "Agreements that ended here, by outcome.", "outcome");
  const rounds = histogram("nic_round_wait_seconds", "How long a round waited for its messages.", "stage");
  const timeouts = counter("nic_round_timeouts_total", "Rounds that closed without an awaited member.", "stage");
  const distrust = counter("nic_trust_lost_total", "Losses of trust in a peer's clock.", "peer", "reason");
  const commits = histogram("nic_commit_latency_seconds", "From submitting a batch's oldest command to applying it.");
  const syncs = histogram("nic_disk_sync_seconds", "How long the disk took to make a write durable.");
  const loop = histogram("nic_event_loop_delay_seconds", "How late a periodic timer fired.");
  const blocks = counter("nic_blocks_total", "Blocks applied.");
  const paths = counter("nic_final_blocks_total", "Blocks applied, by how they became final.", "path");
  const replacements = counter("nic_proposer_replacements_total", "Proposers that a run replaced.", "reason");
  const commands = counter("nic_commands_total", "Commands applied, from all members.");
  const transfers = counter("nic_transfers_total", "Times that the others' state was taken over.", "reason");

  // A series that first appears with the value 1 shows no increase, and so would raise no alert.
  for (const outcome of ["delivered", "declined", "undecided"]) decisions.inc({ outcome }, 0);
  for (const reason of TRANSFER_REASONS) transfers.inc({ reason }, 0);
  for (const path of BLOCK_PATHS) paths.inc({ path }, 0);
  for (const reason of REPLACEMENT_REASONS) replacements.inc({ reason }, 0);
  for (const stage of STAGES) {
    rounds.zero({ stage });
    timeouts.inc({ stage }, 0);
  }
  let peers: readonly string[] = [];
  followMembers();

  /** A member whose key is rotated keeps its series. Those of a member that has left go away. */
  function followMembers(): void {
    const earlier = peers;
    peers = replica.status().peers.map(({ name }) => name);
    for (const reason of DISTRUST_REASONS) {
      for (const peer of earlier) if (!peers.includes(peer)) distrust.remove({ peer, reason });
      for (const peer of peers) distrust.inc({ peer, reason }, 0);
    }
  }

  function onTrace(trace: ReplicaTrace): void {
    switch (trace.type) {
      case "round":
        rounds.observe({ stage: trace.stage }, trace.waitedMs / 1000);
        if (trace.timedOut) timeouts.inc({ stage: trace.stage });
        break;
      case "ended":
        // A gate that delivers has decided nothing yet: it starts the main run.
        if (trace.stage === "main" || trace.outcome !== "delivered") decisions.inc({ outcome: trace.outcome });
        break;
      case "distrusted":
        distrust.inc({ peer: trace.peer, reason: trace.reason });
        break;
      case "applied":
        paths.inc({ path: trace.path });
        break;
      case "replaced":
        replacements.inc({ reason: trace.reason });
        break;
      case "committed":
        commits.observe(trace.waitedMs / 1000);
        break;
      case "synced":
        syncs.observe(trace.waitedMs / 1000);
    }
  }

  const stops = [
    replica.on("trace", onTrace),
    replica.on("configuration", followMembers),
    replica.on("block", (block) => {
      blocks.inc();
      commands.inc(block.commands.length);
    }),
    replica.on("restored", ({ reason }) => transfers.inc({ reason })),
    onPoll((lateMs) => loop.observe(lateMs / 1000)),
  ];
  return () => {
    for (const stop of stops) stop();
  };
}
