import { isDeepStrictEqual } from "node:util";
import type { Value } from "@nic/core";
import { show, type Tally, type TraceEvent, Violation } from "./report.js";
import type { Trial } from "./trial.js";

/** One command as one replica applied it. */
export interface Applied {
  readonly author: string;
  readonly height: number;
  /** Which call of a correct member it came from. */
  readonly number: Value | undefined;
  readonly command: Value;
  readonly result: unknown;
  readonly stateHash: string;
}

interface Write {
  readonly node: string;
  readonly command: Value;
  /** The heights of the blocks that hold it. */
  readonly heights: number[];
  acknowledgedAt?: number;
  /** The code of an error that promises that it is never applied. */
  refusal?: string;
}

/** What the correct replicas applied and answered, and the first thing that was wrong with it. */
export class History {
  private readonly blocks = new Map<number, { node: string; at: number; commands: readonly Applied[] }>();
  private readonly writes: Write[] = [];
  private readonly events: TraceEvent[] = [];
  private readonly tally = { slowestMs: 0, widestSpreadMs: 0 };
  /** The highest block that any caller has been told of. */
  private known = 0;
  private violation: Violation | undefined;
  private readonly trial: Trial;

  constructor(trial: Trial) {
    this.trial = trial;
  }

  get isClean(): boolean {
    return this.violation === undefined;
  }

  /** It does not throw, since the caller may be inside a replica. */
  fail(promise: string, reason: string): void {
    this.violation ??= new Violation(promise, reason, [...this.events, { at: this.trial.sim.now, text: () => reason }]);
  }

  applied(node: string, height: number, commands: readonly Applied[]): void {
    const { now } = this.trial.sim;
    const first = this.blocks.get(height);
    if (first === undefined) {
      this.blocks.set(height, { node, at: now, commands });
      for (const each of commands) this.record(node, each);
      return;
    }
    this.measure("widestSpreadMs", first.at);
    const order = (list: readonly Applied[]): unknown => list.map((each) => [each.author, each.number, each.command]);
    if (!isDeepStrictEqual(order(commands), order(first.commands))) {
      this.fail("S1", `${first.node} and ${node} applied different commands in block ${height}`);
    }
    for (const [i, { command, result, stateHash }] of commands.entries()) {
      const other = first.commands[i];
      if (!isDeepStrictEqual(result, other?.result)) {
        const results = `${show(other?.result)} at ${first.node} and ${show(result)} at ${node}`;
        this.fail("determinism", `${show(command)} gave ${results}`);
      } else if (stateHash !== other?.stateHash) {
        this.fail("determinism", `${show(command)} left different states at ${first.node} and ${node}`);
      }
    }
  }

  /** Makes a call through `submit`, and resolves with whether it was acknowledged. */
  async write(node: string, command: Value, submit: (number: number) => Promise<Applied>): Promise<boolean> {
    const write: Write = { node, command, heights: [] };
    const calledAt = this.trial.sim.now;
    try {
      const { height } = await submit(this.writes.push(write) - 1);
      write.acknowledgedAt = height;
      this.known = Math.max(this.known, height);
      this.measure("slowestMs", calledAt);
      return true;
    } catch (error) {
      const { code } = error as { code?: string };
      if (code !== "OUTCOME_UNKNOWN") write.refusal = String(code);
      if (code === "TOO_LARGE" || code === "INVALID_VALUE") this.fail("no errors", `${show(command)}: ${error}`);
      return false;
    }
  }

  /** Checks that a read is not stale (S5). `ask` resolves with the height of the state that it saw. */
  read(node: string, ask: () => Promise<number>): void {
    const before = this.known;
    const answered = (height: number): void => {
      if (height < before) this.fail("S5", `${node} read block ${height} after block ${before} was acknowledged`);
      this.known = Math.max(this.known, height);
    };
    ask().then(answered, () => {});
  }

  /** Throws the first `Violation`. */
  judge(): Tally {
    for (const { node, command, heights, acknowledgedAt, refusal } of this.writes) {
      const what = `${node}'s command ${show(command)}`;
      if (heights.length > 1) this.fail("once", `${what} was applied in blocks ${heights.join(" and ")}`);
      if (refusal !== undefined && heights.length > 0) this.fail("once", `${what} was applied after ${refusal}`);
      if (acknowledgedAt !== undefined && heights[0] !== acknowledgedAt) {
        this.fail("S3", `${what} was acknowledged, but is not in block ${acknowledgedAt}`);
      }
    }
    if (this.violation !== undefined) throw this.violation;
    return { decisions: this.blocks.size, ...this.tally };
  }

  private record(node: string, { author, height, number, command, result }: Applied): void {
    const text = (): string => `${node} applies ${show(command)} from ${author} in block ${height}: ${show(result)}`;
    this.events.push({ at: this.trial.sim.now, text });
    if (!this.trial.correct.includes(author)) return;
    const write = this.writes[Number(number)];
    if (write?.node === author) write.heights.push(height);
    else this.fail("S1", `block ${height} holds a command that ${author} never submitted`);
  }

  private measure(figure: keyof History["tally"], since: number): void {
    if (this.trial.breaks === undefined) this.tally[figure] = Math.max(this.tally[figure], this.trial.sim.now - since);
  }
}
