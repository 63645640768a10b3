import { quorumsOf } from "@nic/core";
import { LinkDiagnosis } from "@nic/core/internal";
import { pause } from "../client/waiting.js";
import type { Member } from "../server/start-member.js";

/** How long a member that has turned a call away is left alone, even if it says that it is ready. */
const RETRY_MS = 100;

const NOT_A_VOTER = {
  outsider: "This member's key has not been approved yet.",
  learner: "This member is a learner, and serves calls once it is a voter.",
  retiree: "This member has been removed from the cluster.",
} as const;

/** Knows whether a member is ready without asking it for each call. */
export class Readiness {
  /** True from when the member is ready until a call finds that it no longer is. */
  isReady = false;
  private lastFailure: string | undefined;
  readonly links: LinkDiagnosis;

  constructor(
    private readonly member: Pick<Member, "clock" | "mesh" | "replica" | "status">,
    private readonly closed: AbortSignal,
    private readonly onReady: () => void,
  ) {
    this.links = new LinkDiagnosis(member.mesh, member.mesh.nodeDefaults?.maxDelayMs ?? 0);
    void this.follow();
  }

  /** Says that a call was turned away for now. */
  lost({ message }: Error): void {
    this.lastFailure = message;
    if (!this.isReady) return;
    this.isReady = false;
    void pause(this.member.clock, RETRY_MS, this.closed).then(() => this.follow());
  }

  /** Why the member serves no calls, in sentences, with what the mesh knows of its links. */
  reason(): string {
    const { ready, peers, transfer, warning, voting } = this.member.status();
    if (ready) return this.lastFailure ?? "";
    if (warning !== undefined) return warning;
    if (transfer) return "This member is fetching the state from the others.";
    const { role } = this.member.replica.membership.status();
    if (role !== "voter") return NOT_A_VOTER[role];
    const { n, quorum } = quorumsOf(peers.length + 1);
    const reachable = 1 + peers.filter((peer) => peer.reachable && peer.connected).length;
    let state = "This member is still starting or catching up.";
    if (reachable < quorum) state = `Only ${reachable} of ${n} members are reachable, and it takes ${quorum}.`;
    else if (!voting) state = "This member's data directory is new or a copy, so it waits to hear from the others.";
    return this.links.explain(state);
  }

  private async follow(): Promise<void> {
    try {
      await this.member.replica.ready();
    } catch {
      // The replica has stopped, and its owner ends the calls.
      return;
    }
    this.isReady = true;
    this.onReady();
  }
}
