import type { Replica, ReplicaTrace } from "@nic/replica";
import type { ActivityReport, InstanceRecord, SecondRecord } from "../../dashboard/browser/wire.js";
import { RecentBlocks } from "./recent-blocks.js";

const MAX_INSTANCES = 32;
const SECONDS = 60;

type Times = "joinedMs" | "gateMs" | "verdictMs" | "appliedMs";
type Instance = { -readonly [Name in Exclude<keyof InstanceRecord, "ageMs">]: InstanceRecord[Name] } & {
  readonly id: string;
  runId: string | null;
  readonly beganAt: number;
};
type Mean = { count: number; totalMs: number };
type Second = {
  readonly second: number;
  blocks: number;
  commands: number;
  readonly runs: Mean;
  readonly commits: Mean;
};

/** The latest instances and blocks, and the last minute's rates. It has no timer, and does nothing for each command. */
export class Activity {
  private readonly instances: Instance[] = [];
  private readonly blocks = new RecentBlocks();
  /** A ring, by the second. */
  private readonly seconds: (Second | undefined)[] = Array.from({ length: SECONDS + 1 });
  private readonly now: () => number;

  constructor(replica: Pick<Replica, "on">, now = (): number => performance.now()) {
    this.now = now;
    replica.on("trace", (event) => this.trace(event));
    replica.on("block", ({ height, commands }) => this.applied(height, commands.length));
  }

  report(): ActivityReport {
    const now = this.now();
    const first = Math.floor(now / 1000) - SECONDS;
    return {
      instances: this.instances.map(({ id: _id, runId: _runId, beganAt, ...rest }) => ({
        ...rest,
        ageMs: now - beganAt,
      })),
      ...this.blocks.report(now),
      seconds: Array.from({ length: SECONDS }, (_, i): SecondRecord => {
        const { blocks = 0, commands = 0, runs, commits } = this.secondAt(first + i) ?? {};
        return { blocks, commands, meanMs: meanOf(runs), commitMs: meanOf(commits) };
      }),
    };
  }

  private trace(event: ReplicaTrace): void {
    if (event.type === "applied") this.blocks.applied(event, this.now());
    else if (event.type === "committed") add(this.thisSecond().commits, event.waitedMs);
    else if (event.type === "replaced") this.blocks.replaced(event, this.now());
    else if (event.type === "echoed") {
      if (!this.find(event.id)) this.begin(event.id, event.initiator);
    } else if (event.type === "joined") {
      const instance = this.find(event.id) ?? this.begin(event.id, event.initiator);
      const { subject } = event;
      instance.runId = event.runId;
      instance.height = Array.isArray(subject) && Number.isSafeInteger(subject[0]) ? subject[0] : null;
      this.mark(instance, "joinedMs");
    } else if (event.type === "round" && event.timedOut) {
      for (const each of this.instances) each.timedOut ||= (event.stage === "gate" ? each.id : each.runId) === event.id;
    } else if (event.type === "ended" && event.stage === "gate") {
      this.gateEnded(this.find(event.id), event.outcome);
    } else if (event.type === "ended") {
      // Instances that were merged share one run, so its end is the end of each.
      for (const each of this.instances)
        if (each.outcome === "open" && each.runId === event.id) this.end(each, event.outcome);
    }
  }

  private gateEnded(instance: Instance | undefined, outcome: Instance["outcome"]): void {
    if (instance?.outcome !== "open") return;
    this.mark(instance, "gateMs");
    // A gate can open on a run that is over already.
    const isLate = (): boolean =>
      this.instances.some((each) => each.verdictMs !== null && each.runId === instance.runId);
    if (outcome !== "delivered") instance.outcome = outcome;
    else if (isLate()) this.end(instance, outcome);
  }

  private end(instance: Instance, outcome: Instance["outcome"]): void {
    instance.outcome = outcome;
    if (outcome === "delivered") this.mark(instance, "verdictMs");
  }

  private applied(height: number, commands: number): void {
    const tally = this.thisSecond();
    tally.blocks++;
    tally.commands += commands;
    let tookMs: number | undefined;
    for (const each of this.instances) {
      if (each.height !== height || each.outcome === "declined" || each.outcome === "undecided") continue;
      const ms = this.mark(each, "appliedMs");
      tookMs ??= ms;
    }
    if (tookMs !== undefined) add(tally.runs, tookMs);
  }

  private begin(id: string, initiator: string): Instance {
    const instance: Instance = {
      id,
      runId: null,
      initiator,
      height: null,
      beganAt: this.now(),
      joinedMs: null,
      gateMs: null,
      verdictMs: null,
      appliedMs: null,
      outcome: "open",
      timedOut: false,
    };
    if (this.instances.push(instance) > MAX_INSTANCES) this.instances.shift();
    return instance;
  }

  private find(id: string): Instance | undefined {
    return this.instances.findLast((each) => each.id === id);
  }

  private mark(instance: Instance, step: Times): number {
    instance[step] ??= this.now() - instance.beganAt;
    return instance[step];
  }

  private thisSecond(): Second {
    const second = Math.floor(this.now() / 1000);
    const tally = this.secondAt(second) ?? {
      second,
      blocks: 0,
      commands: 0,
      runs: { count: 0, totalMs: 0 },
      commits: { count: 0, totalMs: 0 },
    };
    this.seconds[second % this.seconds.length] = tally;
    return tally;
  }

  private secondAt(second: number): Second | undefined {
    const tally = this.seconds[second % this.seconds.length];
    return tally?.second === second ? tally : undefined;
  }
}

function add(mean: Mean, ms: number): void {
  mean.count++;
  mean.totalMs += ms;
}

function meanOf(mean: Mean | undefined): number | null {
  return mean && mean.count > 0 ? mean.totalMs / mean.count : null;
}
