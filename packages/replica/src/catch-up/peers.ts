import type { NicNode } from "@nic/core";
import type { Statement } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { ReplicaError } from "../errors.js";

/** What a peer has said of itself. Nothing here is proven. */
interface Claims {
  /** The last height that it holds a certificate for, or has committed at and so will see through by itself. */
  reached: number | null;
  /** Its open height, and its timeouts there. */
  open: number;
  timeouts: number;
  /** The height of its latest commit. */
  committedAt: number;
  /** Whether it has ever differed from this replica in the option `fastPath`. */
  hasDiffered: boolean;
}

/** Who can be reached, and where each peer says that it stands. */
export class Peers {
  private readonly claims: Claims[];
  private reachableNow: readonly number[];
  /** When each member that has no node in common with this replica last spoke. */
  private readonly heardAt = new Map<number, number>();
  private shortSince: number | undefined;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext) {
    this.context = context;
    this.claims = context.epoch.members.map(() => ({
      reached: null,
      open: 0,
      timeouts: 0,
      committedAt: 0,
      hasDiffered: false,
    }));
    this.reachableNow = context.peers;
  }

  /** The peers whose beacons arrive. */
  get reachable(): readonly number[] {
    return this.reachableNow;
  }

  /** Those that may have the block at `height`: the retiree too, if it is old enough (M7). */
  sourcesOf(height: number): readonly number[] {
    const { epoch } = this.context;
    const { retiree } = epoch;
    const isUseful = retiree !== undefined && height <= epoch.lastHeightFor(retiree) && this.hasSpoken(retiree);
    return isUseful ? [...this.reachableNow, retiree] : this.reachableNow;
  }

  /** Whether they make n-f with this replica. */
  get enough(): boolean {
    return this.shortSince === undefined;
  }

  /** Whether they have not for so long that a call should be refused rather than kept waiting. */
  get cutOff(): boolean {
    return this.shortSince !== undefined && this.context.waited("cutOff", this.shortSince);
  }

  /** Reads the node's view, which costs an idle cluster no message of its own. */
  observe(node: NicNode<unknown>): void {
    const { peerNames, peers, isVoter, quorums, clock } = this.context;
    if (!isVoter) {
      this.reachableNow = peers.filter((peer) => this.hasSpoken(peer));
      return;
    }
    // One that seems to withhold may only have lost messages, and it takes a run to find that out.
    const heard = node.status().peers.filter(({ awaited, withholding }) => awaited || withholding);
    this.reachableNow = heard.map(({ name }) => peerNames.indexOf(name));
    this.shortSince = 1 + this.reachableNow.length >= quorums.quorum ? undefined : (this.shortSince ?? clock.now());
  }

  heard(member: number): void {
    this.heardAt.set(member, this.context.clock.now());
  }

  reached(peer: number): number | null {
    return this.claimsOf(peer).reached;
  }

  committedAt(peer: number): number {
    return this.claimsOf(peer).committedAt;
  }

  timeoutsAt(height: number): number[] {
    return this.claims.filter(({ open }) => open === height).map(({ timeouts }) => timeouts);
  }

  /** A restart can take a peer back, so its latest word on its height stands. */
  heardStatus(peer: number, certified: number, timeouts: number): void {
    const claims = this.claimsOf(peer);
    claims.timeouts = claims.open === certified + 1 ? Math.max(claims.timeouts, timeouts) : timeouts;
    claims.open = certified + 1;
    claims.reached = certified;
  }

  /** A mismatch is safe, but can keep the cluster on runs. It is reported once for each peer. */
  heardOption(peer: number, fastPath: boolean): void {
    const claims = this.claimsOf(peer);
    if (fastPath === this.context.fastPath || claims.hasDiffered) return;
    claims.hasDiffered = true;
    const name = JSON.stringify(this.context.members[peer]);
    const message = `Option "fastPath" is ${fastPath} at ${name} and ${!fastPath} here. Give every member the same.`;
    this.context.warn(new ReplicaError("INVALID_CONFIG", message));
  }

  heardVote(peer: number, { phase, height }: Statement): void {
    const claims = this.claimsOf(peer);
    if (phase === "commit") claims.committedAt = height;
    claims.reached = Math.max(claims.reached ?? 0, phase === "commit" ? height : height - 1);
  }

  private hasSpoken(member: number): boolean {
    const at = this.heardAt.get(member);
    return at !== undefined && !this.context.waited("help", at);
  }

  private claimsOf(peer: number): Claims {
    return this.claims[peer] as Claims;
  }
}
