import type { Clock } from "@nic/core";
import type { Replica } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import type { LinkReport, MemberDetails, MemberReport } from "../../api/cluster-report.js";
import { shorten } from "../../api/membership-report.js";
import type { BlockCounts } from "../../api/status.js";
import { reportOwnState } from "../http/status.js";
import { detailsAmong } from "./peer-report.js";
import type { Roster } from "./roster.js";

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
  const status = reportOwnState(replica, mesh);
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
export function ownDetails({ replica, blocks }: Sources, { epoch, voters }: Roster): MemberDetails {
  const { proposer, lastReplacement, warning } = replica.status();
  const details = { epoch, proposer, lastReplacement, blocks: blocks(), warning: warning && shorten(warning.message) };
  return detailsAmong(voters, details);
}
