import { type Replica, ReplicaError } from "@nic/replica";
import type { Mesh, MeshDropReason } from "@nic/transport-ws";
import type { MembershipReport } from "../../api/membership-report.js";
import type { Counts, StatusReport } from "../../api/status.js";
import { type Head, readHead } from "../../state-machine/records.js";
import { stateHashOf } from "../../state-machine/state-hash.js";
import { reportMembership } from "./membership-status.js";

/** These are normal while a peer is down, and would hide the drops that point to bad input. */
const SENDING_SIDE: readonly string[] = [
  "invalid-value",
  "oversized-message",
  "unknown-recipient",
  "not-connected",
  "send-buffer-full",
] satisfies MeshDropReason[];

/** Joins what the mesh, the log and the store each know. It asks no other replica, so it works without a quorum. */
export function reportStatus(
  replica: Replica,
  mesh: Pick<Mesh, "status">,
): StatusReport & { readonly membership: MembershipReport } {
  const report = reportOwnState(replica, mesh);
  const membership = reportMembership(report.name, replica.membership.status(), mesh.status().peers);
  return { ...report, membership };
}

/** The status without its part on the members, whose cost grows with the changes that are proposed. */
export function reportOwnState(replica: Replica, mesh: Pick<Mesh, "status">): StatusReport {
  // This comes first, because it may be the read that finds damage and starts a transfer.
  const head = headOf(replica);
  const log = replica.status();
  const links = mesh.status();
  return {
    name: log.name,
    ready: log.ready,
    height: log.height,
    revision: head ? head.revision : null,
    stateHash: head ? stateHashOf(head) : null,
    restoring: Boolean(head?.restoring),
    voting: log.voting,
    warning: log.warning?.message,
    transfer: log.transfer,
    firstHeight: log.firstHeight,
    stalledMs: Math.round(log.stalledMs),
    peers: log.peers.map(({ name, reachable, trusted, height }) => {
      const { connected = false, problem, throttled } = links.peers.find((peer) => peer.name === name) ?? {};
      return { name, connected, reachable, trusted, height, problem, throttled };
    }),
    certifiedHeight: log.certifiedHeight,
    attempt: log.attempt,
    proposer: log.proposer,
    lastReplacement: log.lastReplacement,
    pendingWrites: log.pendingCommands,
    dropped: {
      handshakes: nonZero(links.refused),
      frames: nonZero(links.dropped, (reason) => !SENDING_SIDE.includes(reason)),
      messages: nonZero(log.dropped),
    },
    unsent: nonZero(links.dropped, (reason) => SENDING_SIDE.includes(reason)),
  };
}

function headOf(replica: Replica): Head | undefined {
  try {
    return replica.readLocal(readHead);
  } catch (error) {
    if (error instanceof ReplicaError && error.code === "UNAVAILABLE") return undefined;
    throw error;
  }
}

function nonZero(counts: Counts, wanted: (reason: string) => boolean = () => true): Counts {
  return Object.fromEntries(Object.entries(counts).filter(([reason, count]) => count > 0 && wanted(reason)));
}
