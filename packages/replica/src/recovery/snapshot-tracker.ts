import { equalValues, quorumsOf, type Value } from "@nic/core";
import type { Peers } from "../catch-up/peers.js";
import type { ReplicaContext } from "../context.js";
import { ReplicaError } from "../errors.js";
import { MARK_BLOCKS, MAX_LISTED } from "../limits.js";
import type { Holding, Mark, MessageOf, Snapshot } from "../messages.js";
import type { Ledger } from "../storage/ledger.js";
import type { StateStore } from "../storage/state-store.js";
import type { WriteBack } from "../storage/write-back.js";
import type { WriteBuffer } from "../storage/write-buffer.js";

/** What the tracker works with. */
export interface SnapshotTrackerParts {
  readonly buffer: WriteBuffer;
  readonly writeBack: WriteBack;
  readonly ledger: Ledger;
  readonly store: StateStore;
  readonly peers: Peers;
}

/**
 * Tells the others this replica's state hashes and snapshots, and hears theirs. From those it decides when to cut the
 * log (K2), when to give up its state (K3, H4) and when to warn that the members' states differ (H5).
 */
export class SnapshotTracker {
  /** The height of the learner's state, by its own word. */
  learnerHeight: number | null = null;
  /** Whether n-f voters have been seen to hold a snapshot from the latest change of voters on (M7). */
  isHandedOver = false;
  /** The voters'. */
  private readonly claims = new Map<number, Holding>();
  private retireeClaim: Holding | undefined;
  private readonly startedAt: number;
  /** The hashes at the latest heights that are multiples of `MARK_BLOCKS`, which replicas under load have in common. */
  private marks: Mark[] = [];
  /** What the others were last told. All of it is on disk. */
  private told: Holding | undefined;
  private telling = false;
  /** The height at which no state had a majority. */
  private split: { readonly height: number; readonly warning: ReplicaError } | undefined;
  private readonly context: ReplicaContext;
  private readonly parts: SnapshotTrackerParts;

  constructor(context: ReplicaContext, parts: SnapshotTrackerParts) {
    this.context = context;
    this.parts = parts;
    this.startedAt = context.clock.now();
  }

  /** The snapshots that f+1 peers hold, newest first. One of those peers is correct. */
  get vouched(): Snapshot[] {
    const { oneCorrect } = this.context.quorums;
    const ofFormerVoters = this.allClaims
      .flatMap(([, { snapshots }]) => snapshots)
      .filter((snapshot) => {
        const holders = this.claimants(({ snapshots }) => snapshots.some((its) => equalValues(its, snapshot)));
        return this.haveCorrectFormerVoter(holders, snapshot.height);
      });
    return [...this.claimed("snapshots", oneCorrect), ...ofFormerVoters].sort((a, b) => b.height - a.height);
  }

  /** Whether one of `members`, which speak of the state at `height`, must be correct. */
  haveOneCorrect(members: readonly number[], height: number): boolean {
    const { epoch, quorums } = this.context;
    const voters = members.filter((member) => epoch.isVoter(member));
    return voters.length >= quorums.oneCorrect || this.haveCorrectFormerVoter(members, height);
  }

  get warning(): ReplicaError | null {
    return this.split?.warning ?? null;
  }

  /** A block has been applied. */
  advanced(): void {
    const { height, hash } = this.parts.store;
    if (height % MARK_BLOCKS === 0) this.marks = [...this.marks, { height, hash }].slice(-2 * MAX_LISTED);
  }

  receive(from: number, { marks, snapshots, floor, asks }: MessageOf<"holding">): void {
    const { epoch } = this.context;
    if (epoch.isVoter(from)) this.claims.set(from, { marks, snapshots, floor });
    else if (from === epoch.retiree) this.retireeClaim = { marks, snapshots, floor };
    else this.learnerHeight = marks.at(-1)?.height ?? null;
    if (asks) this.tell(from, false);
  }

  tell(peer: number, asks: boolean): void {
    if (this.told !== undefined) this.context.send(peer, { type: "holding", ...this.told, asks });
  }

  tick(): void {
    const { store, ledger, peers, writeBack } = this.parts;
    this.isHandedOver ||= this.hasStableHandover;
    if (this.context.epoch.role === "retiree") {
      // No broadcast reaches it, and it keeps what it has for as long as it runs.
      if (!this.announce() && !this.isHandedOver) for (const peer of this.context.peers) this.tell(peer, true);
      return;
    }
    if (store.repair === null) this.judge();
    if (store.repair !== null) [this.marks, this.split] = [[], undefined];
    else if (this.context.isVoter) this.watchForSplit();
    // To announce a state is to write it.
    if (writeBack.isPutOff || this.announce()) return;
    const isBehind = store.repair !== null || store.height < ledger.certified;
    const unsure = isBehind ? this.context.peers : peers.reachable.filter((peer) => !this.isLevel(peer));
    for (const peer of unsure) this.tell(peer, true);
  }

  private get hasStableHandover(): boolean {
    const { epoch, quorums } = this.context;
    const since = epoch.voterChange?.height ?? Number.POSITIVE_INFINITY;
    const own = this.context.isVoter ? (this.told?.snapshots ?? []) : [];
    return [...own, ...[...this.claims.values()].flatMap(({ snapshots }) => snapshots)].some(
      (snapshot) =>
        snapshot.height >= since &&
        Number(own.some((its) => equalValues(its, snapshot))) + this.holders("snapshots", snapshot) >= quorums.quorum,
    );
  }

  /**
   * A state from before the voters changed may be held by f+1 former voters only (M7). A retiree's key may be in the wrong
   * hands, so their word is a last resort: it counts once the voters have had time to offer a later state, and have not.
   */
  private haveCorrectFormerVoter(members: readonly number[], height: number): boolean {
    const { epoch, quorums } = this.context;
    const change = epoch.voterChange;
    if (change === null || height > change.height || this.isHandedOver) return false;
    if (!this.context.waited("progress", this.startedAt)) return false;
    if (this.claimed("snapshots", quorums.oneCorrect).some((its) => its.height >= change.height)) return false;
    const keys = members.map((member) => epoch.members[member]?.publicKey);
    const former = change.formerVoters.filter(({ publicKey }) => keys.includes(publicKey));
    // If f has risen, the voters that may be faulty now can all be former ones.
    return former.length >= Math.max(quorumsOf(change.formerVoters.length).oneCorrect, quorums.oneCorrect);
  }

  private get allClaims(): (readonly [member: number, claim: Holding])[] {
    const { retiree } = this.context.epoch;
    return retiree !== undefined && this.retireeClaim
      ? [...this.claims, [retiree, this.retireeClaim]]
      : [...this.claims];
  }

  private claimants(matches: (claim: Holding) => boolean): number[] {
    return this.allClaims.flatMap(([member, claim]) => (matches(claim) ? [member] : []));
  }

  /** A peer speaks only of changes, so in a cluster that falls idle, a lost or overtaken message would be its last. */
  private isLevel(peer: number): boolean {
    const { height, hash } = this.parts.store;
    const latest = this.claims.get(peer)?.marks.at(-1);
    return latest?.height === height && latest.hash === hash;
  }

  private judge(): void {
    const { store } = this.parts;
    const { quorum } = this.context.quorums;

    // A state is given up if a majority has another hash. f+1 would do against faulty members, but two halves of the
    // cluster could then each throw their state away.
    const own = this.ownMarks;
    const isContradicted = this.claimed("marks", this.majority).some(({ height, hash }) =>
      own.some((mark) => mark.height === height && mark.hash !== hash),
    );
    // A correct member has cut off the blocks that this one needs.
    const cutOff = this.haveOneCorrect(
      this.claimants(({ floor }) => floor > store.height),
      store.height,
    );
    const lacksLog = cutOff || !this.context.epoch.trustsCertificatesOf(this.context.epochAt(store.height + 1));
    if (isContradicted) store.invalidate("differs");
    else if (lacksLog && this.vouched.some(({ height }) => height > store.height)) store.invalidate("behind");
    else {
      // f+1 correct members hold a stable snapshot, so anyone can still get it vouched for.
      const self = Number(this.context.isVoter);
      const stable = store.snapshots.findLastIndex((snapshot) => self + this.holders("snapshots", snapshot) >= quorum);
      const before = store.snapshots[stable - 1];
      if (before !== undefined) store.cutAt(before);
    }
  }

  /** The warning that states differ stands until this replica's state has a majority, at that height or a later one. */
  private watchForSplit(): void {
    for (const mark of this.ownMarks) {
      const { height } = mark;
      if (this.split === undefined) {
        if (this.mostThatCouldAgree(mark) < this.majority) this.split = { height, warning: statesDiffer(height) };
      } else if (height >= this.split.height && 1 + this.holders("marks", mark) >= this.majority) {
        this.split = undefined;
      }
    }
  }

  /** Those that have named no hash for the height count for every hash. So n-f equal states always make a majority. */
  private mostThatCouldAgree(own: Mark): number {
    const named = [...this.claims.values()].flatMap(
      ({ marks }) => marks.find(({ height }) => height === own.height) ?? [],
    );
    const hashes = [own, ...named].map(({ hash }) => hash);
    const most = Math.max(...hashes.map((hash) => hashes.filter((other) => other === hash).length));
    return most + this.context.quorums.n - hashes.length;
  }

  private get majority(): number {
    return Math.floor(this.context.quorums.n / 2) + 1;
  }

  /** Tells everyone of a change, once a crash cannot take it back. Returns whether there is one. */
  private announce(): boolean {
    const { store, buffer } = this.parts;
    const marks = store.repair === null ? this.ownMarks.slice(-MAX_LISTED) : [];
    const holding = { marks, snapshots: store.snapshots.slice(-MAX_LISTED), floor: store.floor };
    if (this.telling || (this.told !== undefined && equalValues(holding, this.told))) return false;
    this.telling = true;
    buffer.whenDurable(() => {
      const asks = this.told === undefined || store.repair !== null;
      [this.told, this.telling] = [holding, false];
      this.context.broadcast({ type: "holding", ...holding, asks });
    });
    return true;
  }

  private get ownMarks(): Mark[] {
    const { height, hash } = this.parts.store;
    return [...this.marks.filter((mark) => mark.height < height), { height, hash }];
  }

  /** What at least `least` peers list. */
  private claimed<Field extends "marks" | "snapshots">(field: Field, least: number): Holding[Field][number][] {
    const all = [...this.claims.values()].flatMap((claim): readonly Holding[Field][number][] => claim[field]);
    return all.filter((item) => this.holders(field, item) >= least);
  }

  private holders(field: "marks" | "snapshots", item: Value): number {
    return [...this.claims.values()].filter((claim) => claim[field].some((its) => equalValues(its, item))).length;
  }
}

function statesDiffer(height: number): ReplicaError {
  return new ReplicaError(
    "STATES_DIFFER",
    `The members' states differ at height ${height}, and none has a majority. The machine is probably not ` +
      "deterministic: apply must not use random numbers, the time, or anything else beside its arguments, " +
      "and every member must run the same version of it.",
  );
}
