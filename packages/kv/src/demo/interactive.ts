import { setTimeout as sleep } from "node:timers/promises";
import { UsageError } from "../api/errors.js";
import { BackgroundWriter } from "./background-writer.js";
import type { Fault } from "./browser/wire.js";
import type { Command } from "./commands.js";
import { Commentary } from "./commentary.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { namesOf, WORDS } from "./fault-descriptions.js";

const BEAT_MS = 500;
/** The replicas are asked halfway between two writes, when all that are well have the same revision. */
const ASK_AFTER_MS = 250;
const MAX_WAITING_COMMANDS = 32;

/** The demo once its cluster is up: a trickle of writes, commands that get in their way, and the story of both. */
export class InteractiveDemo {
  readonly stage: DemoCluster;
  readonly story: Commentary;
  private readonly writer: BackgroundWriter;
  private latest: Promise<unknown> = Promise.resolve();
  private waiting = 0;

  constructor(stage: DemoCluster) {
    this.stage = stage;
    this.writer = new BackgroundWriter(stage);
    this.story = new Commentary(stage, this.writer);
  }

  get names(): string[] {
    return this.stage.seats.map(({ name }) => name);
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
        onBeat();
        await beatOver;
      }
    } finally {
      this.writer.cancel();
    }
  }

  observe(): Promise<unknown> {
    return Promise.all(this.stage.seats.map((seat) => seat.observe()));
  }

  /** Carries out commands one at a time, in the order of the calls. Rejects with a `UsageError` if it cannot. */
  async perform(command: Command): Promise<void> {
    if (this.waiting >= MAX_WAITING_COMMANDS) throw new UsageError("Too many commands are waiting. Try again.");
    this.waiting++;
    const done = this.latest.then(() => this.carryOut(command)).finally(() => this.waiting--);
    this.latest = done.catch(() => undefined);
    await done;
  }

  private async carryOut(command: Command): Promise<void> {
    if (command.verb === "trickle") {
      this.writer.paused = !this.writer.paused;
      return this.story.changed(`${this.writer.paused ? "Paused" : "Resumed"} the trickle of writes.`);
    }
    if (!("names" in command)) throw new UsageError(`Only the terminal takes ${command.verb}.`);
    const named = this.stage.seats.filter(({ name }) => command.names.includes(name));
    if (command.verb === "undo") return this.undo(named.length > 0 ? named : this.stage.seats, command.faults);
    if (command.verb === "restart") return this.restart(named);
    return this.inflict(named.length > 0 ? named : this.victim(), command.verb);
  }

  private async inflict(seats: readonly DemoReplica[], fault: Fault): Promise<void> {
    for (const seat of seats) this.stage.check(seat, fault);
    const fresh = seats.filter(({ faults }) => !faults.has(fault));
    if (fresh.length === 0) throw new UsageError(`That is already done to ${namesOf(seats)}.`);
    if (fault === "partition" && this.stage.seats.every((seat) => seat.faults.has(fault) || fresh.includes(seat))) {
      throw new UsageError("That would leave nobody on the other side of the cut.");
    }
    await Promise.all(fresh.map((seat) => this.stage.inflict(seat, fault)));
    this.story.changed(WORDS[fault].done(namesOf(fresh)), { lie: fault === "lie" });
  }

  private undo(seats: readonly DemoReplica[], faults: readonly Fault[]): void {
    const sentences = faults.flatMap((fault) => {
      const harmed = seats.filter((seat) => seat.faults.has(fault) && !seat.isForeign);
      for (const seat of harmed) this.stage.lift(seat, fault);
      return harmed.length > 0 ? [WORDS[fault].undone(namesOf(harmed))] : [];
    });
    if (sentences.length === 0) throw new UsageError("There is nothing to undo.");
    this.story.changed(sentences.join(" "));
  }

  private async restart(named: readonly DemoReplica[]): Promise<void> {
    const dead = this.stage.seats.filter((seat) => seat.faults.has("kill") && !seat.isForeign);
    const seats = [named, dead].find((some) => some.length > 0) ?? this.victim();
    for (const seat of seats) this.stage.checkOwn(seat);
    const alive = seats.filter((seat) => !dead.includes(seat));
    if (alive.length > 0) await this.inflict(alive, "kill");
    this.undo(seats, ["kill"]);
  }

  /** The last replica that nothing was done to, since the commands to try go to the first. */
  private victim(): DemoReplica[] {
    const seat = this.stage.seats.findLast(({ faults }) => faults.size === 0);
    if (!seat) throw new UsageError("Every replica is sabotaged already. Name one, or type undo.");
    return [seat];
  }
}
