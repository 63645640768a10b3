import { quorumsOf } from "@nic/core";
import { Counter, Gauge, type Registry } from "prom-client";
import { type MembershipReport, ROLES } from "../../api/membership-report.js";
import type { Counts, PeerReport, StatusReport } from "../../api/status.js";

/** What is read at each scrape. */
export interface Reading extends StatusReport {
  readonly membership: MembershipReport;
  readonly maxDelayMs: number;
  readonly proposerTimeoutMs: number;
  readonly surveyDropped: Counts;
  readonly droppedLogLines: number;
}

type Row<From> = readonly [name: string, help: string, read: (from: From) => number | boolean | null];

const GAUGES: readonly Row<Reading>[] = [
  ["nic_ready", "Whether this replica can commit.", (r) => r.ready],
  ["nic_voting", "Whether it votes. It does not while its disk is new or a copy.", (r) => r.voting],
  ["nic_transferring", "Whether it is fetching the others' state.", (r) => r.transfer !== null],
  ["nic_restoring", "Whether a backup is partly loaded.", (r) => r.restoring],
  ["nic_height", "The last block that it applied.", (r) => r.height],
  ["nic_certified_height", "The last block that it knows to be final.", (r) => r.certifiedHeight],
  ["nic_revision", "The last change that it applied.", (r) => r.revision],
  ["nic_attempt", "Which try at the next block is open, from 0.", (r) => r.attempt],
  [
    "nic_proposer_timeout_seconds",
    "How long a write may wait before it gives up on the proposer.",
    (r) => (r.proposer ? r.proposerTimeoutMs / 1000 : null),
  ],
  ["nic_pending_writes", "Writes taken here whose fate is open.", (r) => r.pendingWrites],
  ["nic_disk_stalled_seconds", "For how long the disk has been busy with one write.", (r) => r.stalledMs / 1000],
  ["nic_members", "How many voters the cluster has.", (r) => r.membership.voters.length],
  ["nic_quorum", "How many voters a write needs.", (r) => quorumsOf(r.membership.voters.length).quorum],
  ["nic_epoch", "The number of its configuration, from 0.", (r) => r.membership.epoch],
  ["nic_version", "The cluster's version.", (r) => r.membership.version],
  ["nic_max_version", "The highest version that it can run.", (r) => r.membership.maxVersion],
  [
    "nic_approvals_needed",
    "How many more approvals the proposed change that is furthest along needs.",
    (r) => r.membership.proposed[0]?.needed ?? null,
  ],
  [
    "nic_ready_voters_needed",
    "How many more of the next voters must be ready before the voters change.",
    (r) => r.membership.promotion?.needed ?? null,
  ],
  ["nic_learner_connected", "Whether a link to the learner is open.", (r) => r.membership.learner?.connected ?? null],
  ["nic_learner_height", "The last block that the learner has applied.", (r) => r.membership.learner?.height ?? null],
  [
    "nic_retiree_needed",
    "Whether the latest retiree must keep running.",
    (r) => r.membership.retiree?.mayStop === false,
  ],
  ["nic_max_delay_seconds", "The cluster's maxDelayMs.", (r) => r.maxDelayMs / 1000],
  ["nic_resident_memory_bytes", "Resident memory, with mapped pages of the data.", () => process.memoryUsage().rss],
  ["nic_uptime_seconds", "For how long the process has run.", () => Math.floor(performance.now() / 1000)],
];

const PEER_GAUGES: readonly Row<PeerReport>[] = [
  ["nic_peer_connected", "Whether an authenticated link to the peer is open.", (peer) => peer.connected],
  ["nic_peer_reachable", "Whether rounds wait for the peer.", (peer) => peer.reachable],
  ["nic_peer_trusted", "Whether the peer's clock is trusted.", (peer) => peer.trusted],
];

/** Registers what costs nothing between scrapes. Returns the function that brings it up to date. */
export function registerState(registry: Registry): (reading: Reading) => void {
  const registers = [registry];
  const own = GAUGES.map(([name, help, read]) => ({ gauge: new Gauge({ name, help, registers }), read }));
  const perPeer = PEER_GAUGES.map(([name, help, read]) => ({
    gauge: new Gauge({ name, help, registers, labelNames: ["peer"] }),
    read,
  }));
  const proposer = new Gauge({
    name: "nic_proposer",
    help: "Whether the member is the proposer.",
    labelNames: ["member"],
    registers,
  });
  const roles = new Gauge({ name: "nic_role", help: "Whether it has the role.", labelNames: ["role"], registers });
  const dropped = new Counter({
    name: "nic_dropped_messages_total",
    help: "What came to the mesh port and was thrown away.",
    labelNames: ["layer", "reason"],
    registers,
  });
  const unsent = new Counter({
    name: "nic_unsent_messages_total",
    help: "Messages of this replica that never left it.",
    labelNames: ["reason"],
    registers,
  });
  const unlogged = new Counter({
    name: "nic_dropped_log_lines_total",
    help: "Lines that standard error could not take.",
    registers,
  });

  return (reading) => {
    for (const { gauge, read } of own) {
      const value = read(reading);
      if (value === null) gauge.remove();
      else gauge.set(Number(value));
    }
    for (const role of ROLES) roles.set({ role }, Number(role === reading.membership.role));
    // Each is reset, so that the series of a member that has left go away.
    for (const { gauge, read } of perPeer) {
      gauge.reset();
      for (const peer of reading.peers) gauge.set({ peer: peer.name }, Number(read(peer)));
    }
    proposer.reset();
    for (const member of reading.membership.voters) proposer.set({ member }, Number(member === reading.proposer));
    // The totals are kept elsewhere, and a counter has no `set`. Every reason is a constant of ours, never a peer's text.
    dropped.reset();
    unsent.reset();
    unlogged.reset();
    unlogged.inc(reading.droppedLogLines);
    for (const [layer, counts] of Object.entries({ ...reading.dropped, survey: reading.surveyDropped })) {
      for (const [reason, count] of Object.entries(counts)) dropped.inc({ layer, reason }, count);
    }
    for (const [reason, count] of Object.entries(reading.unsent)) unsent.inc({ reason }, count);
  };
}
