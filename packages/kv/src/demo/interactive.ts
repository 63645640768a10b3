import { setTimeout as sleep } from "node:timers/promises";
import { UsageError } from "../api/errors.js";
import { BackgroundWriter } from "./background-writer.js";
import type { Fault } from "./browser/wire.js";
import { type DemoCommand, PROPOSER } from "./commands.js";
import { Commentary } from "./commentary.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { FAULT_TEXTS, namesOf } from "./fault-descriptions.js";
import { MemberReplacer } from "./member-replacer.js";

const BEAT_MS = 500;
/** The replicas are asked halfway between two writes, when all that are well have the same revision. */
const ASK_AFTER_MS = 250;
const MAX_WAITING_COMMANDS = 32;

/** The demo once its cluster is up: background writes, commands that inject faults, and a commentary on both. */
export class InteractiveDemo {
  readonly cluster: DemoCluster;
  readonly story: Commentary;
  private readonly writer: BackgroundWriter;
  private readonly replacer: MemberReplacer;
  private stepping: Promise<void> | undefined;
  private latest: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(cluster: DemoCluster) {
    this.cluster = cluster;
    this.writer = new BackgroundWriter(cluster);
    this.story = new Commentary(cluster, this.writer);
    this.replacer = new MemberReplacer(cluster, this.story);
  }

  get names(): string[] {
    return this.cluster.replicas.map(({ name }) => name);
  }

  /** Writes and watches until `over`, and then rejects with its reason. */
  async run(over: AbortSignal, onBeat: () => void): Promise<never> {
    this.story.begin();
    try {
      for (;;) {
        const beganAt = performance.now();
        void this.writer.beat();
        await sleep(ASK_AFTER_MS, undefined, { signal: over });
        const dueRevision = this.writer.last?.revision ?? 0;
        const beatOver = sleep(Math.max(beganAt + BEAT_MS - performance.now(), 1), undefined, { signal: over });
        await Promise.race([beatOver, this.observe()]);
        this.story.look(dueRevision);
        // Not awaited: a step may wait for a frozen replica, and the writes must go on.
        this.stepping ??= this.replacer.step().finally(() => {
          this.stepping = undefined;
        });
        onBeat();
        await beatOver;
      }
    } finally {
      this.writer.cancel();
    }
  }

  observe(): Promise<unknown> {
    return Promise.all(this.cluster.replicas.map((replica) => replica.observe()));
  }

  /** Carries out commands one at a time, in the order of the calls. Rejects with a `UsageError` if it cannot. */
  async perform(command: DemoCommand): Promise<void> {
    if (this.waiting >= MAX_WAITING_COMMANDS) throw new UsageError("Too many commands are waiting. Try again.");
    this.waiting++;
    const done = this.latest.then(() => this.carryOut(command)).finally(() => this.waiting--);
    this.latest = done.catch(() => undefined);
    await done;
  }

  private async carryOut(command: DemoCommand): Promise<void> {
    if (command.verb === "trickle") {
      this.writer.paused = !this.writer.paused;
      return this.story.changed(`${this.writer.paused ? "Paused" : "Resumed"} the trickle of writes.`);
    }
    if (!("names" in command)) throw new UsageError(`Only the terminal takes ${command.verb}.`);
    const names = command.verb === "censor" && command.names.length === 0 ? [PROPOSER] : command.names;
    const proposer = names.includes(PROPOSER) && this.cluster.requireProposer();
    const named = this.cluster.replicas.filter((replica) => replica === proposer || names.includes(replica.name));
    if (command.verb === "undo") return this.undo(named.length > 0 ? named : this.cluster.replicas, command.faults);
    if (command.verb === "restart") return this.restart(named);
    if (command.verb === "replace") return this.replace(named);
    return this.inject(named.length > 0 ? named : this.defaultTarget(), command.verb);
  }

  private async inject(replicas: readonly DemoReplica[], fault: Fault): Promise<void> {
    for (const replica of replicas) this.cluster.check(replica, fault);
    const fresh = replicas.filter(({ faults }) => !faults.has(fault));
    if (fresh.length === 0) throw new UsageError(`That is already done to ${namesOf(replicas)}.`);
    if (
      fault === "partition" &&
      this.cluster.replicas.every((replica) => replica.faults.has(fault) || fresh.includes(replica))
    ) {
      throw new UsageError("That would leave nobody on the other side of the cut.");
    }
    await Promise.all(fresh.map((replica) => this.cluster.inject(replica, fault)));
    this.story.changed(FAULT_TEXTS[fault].done(namesOf(fresh)), { lie: fault === "lie" });
  }

  private undo(replicas: readonly DemoReplica[], faults: readonly Fault[]): void {
    const sentences = faults.flatMap((fault) => {
      const harmed = replicas.filter((replica) => replica.faults.has(fault) && !replica.isForeign);
      for (const replica of harmed) this.cluster.lift(replica, fault);
      return harmed.length > 0 ? [FAULT_TEXTS[fault].undone(namesOf(harmed))] : [];
    });
    if (sentences.length === 0) throw new UsageError("There is nothing to undo.");
    this.story.changed(sentences.join(" "));
  }

  private async restart(named: readonly DemoReplica[]): Promise<void> {
    const dead = this.cluster.replicas.filter((replica) => replica.faults.has("kill") && !replica.isForeign);
    const replicas = [named, dead].find((some) => some.length > 0) ?? this.defaultTarget();
    for (const replica of replicas) this.cluster.checkOwn(replica);
    const alive = replicas.filter((replica) => !dead.includes(replica));
    if (alive.length > 0) await this.inject(alive, "kill");
    this.undo(replicas, ["kill"]);
  }

  /** With no name it is the liar, or else a replica with another fault, or else the last. */
  private replace(named: readonly DemoReplica[]): Promise<void> {
    if (named.length > 1) throw new UsageError("Name one replica. One voter changes at a time.");
    const { voters } = this.cluster;
    const liar = voters.find(({ faults }) => faults.has("lie"));
    return this.replacer.begin(
      (named[0] ?? liar ?? voters.find(({ isCorrect }) => !isCorrect) ?? voters.at(-1)) as DemoReplica,
    );
  }

  /** The last replica that nothing was done to, since the commands to try go to the first. */
  private defaultTarget(): DemoReplica[] {
    const replica = this.cluster.voters.findLast(({ faults }) => faults.size === 0);
    if (!replica) throw new UsageError("Every replica is sabotaged already. Name one, or type undo.");
    return [replica];
  }
}
