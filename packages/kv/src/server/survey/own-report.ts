import type { Clock } from "@nic/core";
import type { Replica } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import { type LinkReport, MAX_TEXT_LENGTH, type MemberDetails, type MemberReport } from "../../api/cluster-report.js";
import type { BlockCounts } from "../../api/status.js";
import { reportStatus } from "../http/status.js";

/** What a member's report is read from. */
export interface Sources {
  readonly replica: Replica;
  readonly mesh: Pick<Mesh, "status">;
  readonly clock: Clock;
  readonly blocks: () => BlockCounts;
}

export type Measured = Pick<LinkReport, "roundTripMs" | "clocks">;

const UNMEASURED: Measured = { roundTripMs: null, clocks: null };

/** This member's report. It holds no `undefined`, so that the mesh can carry it. */
export function ownReport(
  { replica, mesh, clock }: Sources,
  measured: (peer: string) => Measured | undefined,
): MemberReport {
  const status = reportStatus(replica, mesh);
  const { name, ready, voting, restoring, height, certifiedHeight, revision, stateHash, attempt } = status;
  const clocks = replica.status();
  return {
    ...{ name, ready, voting, restoring, height, certifiedHeight, revision, stateHash, attempt },
    transfer: status.transfer,
    stalledMs: status.stalledMs,
    tick: clocks.tick,
    clockMs: clock.now(),
    wallMs: Date.now(),
    peers: status.peers.map(({ name, connected, reachable, trusted, problem }) => {
      const { tick = null, lostTrust = null } = clocks.peers.find((peer) => peer.name === name) ?? {};
      return {
        ...{ name, connected, reachable, trusted, lostTrust, tick },
        ...((connected && measured(name)) || UNMEASURED),
        ...(problem !== undefined && { problem: shorten(problem) }),
      };
    }),
  };
}

/** The details beside this member's report. */
export function ownDetails({ replica, blocks }: Sources): MemberDetails {
  const { proposer, lastReplacement, warning } = replica.status();
  return { proposer, lastReplacement, blocks: blocks(), warning: warning && shorten(warning.message) };
}

/** The mesh refuses text that ends in half a character. */
function shorten(text: string): string {
  return text.slice(0, MAX_TEXT_LENGTH).replace(/\p{Surrogate}$/u, "");
}
