import { duration, shortHash } from "../dashboard/browser/format.js";
import { describeReplacement } from "../dashboard/browser/proposer-text.js";
import type { BackgroundWriter } from "./background-writer.js";
import type { DemoState, Notice } from "./browser/wire.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { conditionOf, faultsOf, namesOf } from "./fault-descriptions.js";

/** With no write acknowledged for this long, writes have stopped. */
const STALL_MS = 2000;
const MAX_LINES = 40;
/** How many revisions' hashes are kept, to compare with those of a replica that is behind. */
const MAX_HASHES = 1024;

/** Says what follows from the injected faults. It reports only what the writes and the replicas' own answers show. */
export class Commentary {
  onLine: ((line: Notice) => void) | undefined;
  private readonly lines: DemoState["story"][number][] = [];
  private readonly hashes = new Map<number, string>();
  private forkedAt: number | undefined;
  private changedAt = 0;
  /** Whether the first write after that change has yet to be told of. */
  private awaitsWrite = false;
  private stalled = false;
  private toldOfWaiting = false;
  /** The revision that every replica could have had when they were last asked. */
  private dueRevision = 0;
  /** The replicas that were harmed and have not been seen to recover. */
  private readonly lagging = new Set<DemoReplica>();
  /** The fast clocks that the others have been seen to distrust. */
  private readonly exposed = new Set<DemoReplica>();
  /** What each replica had caught when a lie began, until the first catch is told of. */
  private caughtBefore: Map<DemoReplica, number> | undefined;
  /** The height of the last replacement of a proposer that was told of. */
  private replacedAt = 0;
  private readonly cluster: DemoCluster;
  private readonly writer: BackgroundWriter;

  constructor(cluster: DemoCluster, writer: BackgroundWriter) {
    this.cluster = cluster;
    this.writer = writer;
  }

  get state(): DemoState {
    const { written, beats } = this.writer;
    const replicas = this.cluster.replicas.map((replica) => ({
      name: replica.name,
      role: replica.role,
      endpoint: replica.child.endpoint,
      faults: replica.isForeign ? [] : [...replica.faults],
      condition: conditionOf(replica, this.dueRevision),
      answers: replica.answers,
      ready: replica.isReady,
      revision: replica.status?.revision ?? null,
      stateHash: replica.status?.stateHash ?? null,
      caught: replica.caught,
    }));
    const { quorums, fastPath, proposer, configuration, isChanging } = this.cluster;
    return {
      epoch: configuration.epoch,
      isChanging,
      f: quorums.f,
      fastPath,
      proposer: proposer?.name ?? null,
      verdict: this.verdict,
      replicas,
      written,
      beats,
      story: this.lines,
    };
  }

  /** Starts the wait for the first write. */
  begin(): void {
    this.changedAt = performance.now();
  }

  /** Tells of a change, whose effects the next looks will report. */
  changed(text: string, { lie = false } = {}): void {
    const { replicas, voters, working } = this.cluster;
    this.changedAt = performance.now();
    this.awaitsWrite = true;
    for (const replica of voters) if (!working.includes(replica)) this.lagging.add(replica);
    if (lie) this.caughtBefore = new Map(replicas.map((replica) => [replica, replica.caught]));
    this.tell("plain", text);
  }

  /** Looks at the replicas' answers, for which they were asked once `dueRevision` was acknowledged. */
  look(dueRevision: number): void {
    this.dueRevision = dueRevision;
    for (const some of [this.lagging, this.exposed]) {
      for (const replica of some) if (replica.role === "retiree") some.delete(replica);
    }
    this.compareHashes();
    this.followProposer();
    if (!this.writer.paused) this.followWrites();
    this.followForgeries();
    this.followClocks();
    this.followRecoveries();
  }

  private get verdict(): Notice {
    const { voters: replicas, working, quorums } = this.cluster;
    if (this.forkedAt !== undefined) {
      return { tone: "bad", text: `Two replicas hold different data at revision ${this.forkedAt}.` };
    }
    const faults = faultsOf(replicas);
    const but = faults && `${faults}. `;
    if (this.writer.paused) return { tone: "plain", text: `${but}The trickle of writes is paused.` };
    if (working.length < quorums.quorum) {
      const count = `A write needs ${quorums.quorum} sound replicas that reach each other, and there`;
      const short = `${but}${count} ${working.length === 1 ? "is only 1" : `are ${working.length || "none"}`}.`;
      if (!this.stalled && !this.awaitsWrite) {
        return { tone: "warn", text: `${short} Writes still get through, but that is luck and no promise.` };
      }
      return { tone: "warn", text: `${short} So the cluster rightly waits, rather than let its copies differ.` };
    }
    if (this.stalled) return { tone: "warn", text: `${but}Writes pause while the replicas get back in step.` };
    if (this.awaitsWrite) return { tone: "plain", text: `${but}Trying the next write…` };
    const behind = working.filter((replica) => this.lagging.has(replica) || !replica.answers);
    if (behind.length > 0) {
      return { tone: "good", text: `${but}Writes go on, with ${namesOf(behind)} yet to get back in step.` };
    }
    const who = working.length === replicas.length ? `all ${replicas.length} replicas` : `the other ${working.length}`;
    return { tone: "good", text: `${but}Writes go on${replicas.length > 1 ? `, and ${who} hold the same data` : ""}.` };
  }

  private compareHashes(): void {
    for (const { status } of this.cluster.replicas) {
      if (!status || status.revision === null || status.stateHash === null) continue;
      const known = this.hashes.get(status.revision) ?? status.stateHash;
      this.hashes.set(status.revision, known);
      if (this.hashes.size > MAX_HASHES) this.hashes.delete(this.hashes.keys().next().value as number);
      if (known === status.stateHash || this.forkedAt !== undefined) continue;
      this.forkedAt = status.revision;
      this.tell("bad", this.verdict.text);
    }
  }

  private followProposer(): void {
    const news = this.cluster.working.flatMap(({ status, replacementRun: run }) => {
      const replacement = status?.lastReplacement;
      return replacement && replacement.height > this.replacedAt ? [{ replacement, run }] : [];
    });
    const height = Math.max(...news.map(({ replacement }) => replacement.height));
    const latest = news.filter(({ replacement }) => replacement.height === height);
    // A replica that only followed the others does not know why.
    const best = latest.find(({ replacement }) => replacement.reason !== "others") ?? latest[0];
    if (!best) return;
    this.replacedAt = height;
    if (best.run) {
      const { initiators, tookMs } = best.run;
      const who = namesOf(this.cluster.replicas.filter(({ name }) => initiators.includes(name)));
      this.tell("plain", `${who} initiated a run, which needs no leader. It took ${duration(tookMs)}.`);
    }
    this.tell("good", describeReplacement(best.replacement));
  }

  private followWrites(): void {
    const { last } = this.writer;
    const { working, quorums, proposer } = this.cluster;
    const now = performance.now();
    if (last && last.beganAt > this.changedAt && now - last.endedAt < STALL_MS) {
      const took = `${Math.round(last.endedAt - last.beganAt)} ms`;
      if (this.stalled) this.tell("good", `Writes go through again, from revision ${last.revision}.`);
      else if (this.awaitsWrite) this.tell("good", `Writes go on: the next one took ${took}.`);
      this.stalled = this.awaitsWrite = this.toldOfWaiting = false;
    } else if (now - Math.max(last?.endedAt ?? 0, this.changedAt) >= STALL_MS) {
      const isAble = working.length >= quorums.quorum;
      const cause =
        proposer && !working.includes(proposer)
          ? `the others have yet to give up on the proposer ${proposer.name}`
          : "replicas are out of step, or this machine is busy";
      if (isAble && !this.stalled) this.tell("warn", `Writes pause: ${cause}.`);
      this.stalled = true;
      if (this.toldOfWaiting || isAble) return;
      this.toldOfWaiting = true;
      this.tell(
        "warn",
        `Writes have stopped, as they should: they need ${quorums.quorum} of ${quorums.n}. Undo, and they resume.`,
      );
    }
  }

  private followForgeries(): void {
    const before = this.caughtBefore;
    if (!before) return;
    const gainOf = (replica: DemoReplica): number => replica.caught - (before.get(replica) ?? 0);
    const catchers = this.cluster.working.filter((replica) => gainOf(replica) > 0);
    const caught = catchers.reduce((sum, replica) => sum + gainOf(replica), 0);
    if (caught < 2) return;
    this.caughtBefore = undefined;
    this.tell("good", `${namesOf(catchers)} caught and dropped ${caught} forged or contradictory messages so far.`);
  }

  private followClocks(): void {
    const observers = this.cluster.working.filter(({ answers }) => answers);
    for (const replica of this.cluster.replicas) {
      const distrusts = ({ status }: DemoReplica): boolean =>
        status?.peers.some(({ name, trusted, reachable }) => name === replica.name && reachable && !trusted) ?? false;
      if (!replica.faults.has("fast")) this.exposed.delete(replica);
      else if (!this.exposed.has(replica) && observers.length > 0 && observers.every(distrusts)) {
        this.exposed.add(replica);
        this.tell(
          "good",
          `${namesOf(observers)} noticed that ${replica.name} ticks too fast, and stopped trusting it.`,
        );
      }
    }
  }

  private followRecoveries(): void {
    const { working } = this.cluster;
    if (this.stalled || (this.awaitsWrite && !this.writer.paused)) return;
    for (const replica of this.lagging) {
      const { name, status } = replica;
      if (!working.includes(replica) || !replica.isReady || (status?.revision ?? -1) < this.dueRevision) continue;
      const others = working.filter((other) => other !== replica && other.answers);
      const agrees = ({ status: its }: DemoReplica): boolean =>
        its?.stateHash === status?.stateHash &&
        (its?.peers.some((peer) => peer.name === name && peer.trusted) ?? false);
      if (!others.every(agrees)) continue;
      this.lagging.delete(replica);
      const proof = `revision ${status?.revision} and state hash ${shortHash(status?.stateHash ?? null)}`;
      this.tell(
        "good",
        `${name} is back in step by itself, with ${proof}${others.length > 0 ? " like the others" : ""}.`,
      );
    }
  }

  tell(tone: Notice["tone"], text: string): void {
    const line = { id: (this.lines.at(-1)?.id ?? 0) + 1, atMs: Date.now(), tone, text };
    if (this.lines.push(line) > MAX_LINES) this.lines.shift();
    this.onLine?.(line);
  }
}
