import { type Quorums, quorumsOf } from "@nic/core";
import { UsageError } from "../api/errors.js";
import { FAST_PACE, type Fault } from "./browser/wire.js";
import { DemoReplica } from "./demo-replica.js";
import type { DemoFiles } from "./directory.js";
import { type InjectedFaults, ReplicaProcess } from "./replica-process.js";

const HOUR_MS = 3_600_000;

const NO_FAST_PATH = "That needs a proposer. Start the demo with --fast-path to have one.";

const NO_FAULTS: InjectedFaults = { unreachable: [], lying: false, censoring: false, wallOffsetMs: 0, pace: 1 };

/** The demo's replicas, and the means to harm them. */
export class DemoCluster {
  readonly replicas: readonly DemoReplica[];
  readonly quorums: Quorums;
  /** Hears of a process that ended without the demo's doing. */
  onLoss: ((replica: DemoReplica, how: string) => void) | undefined;
  private readonly files: DemoFiles;
  private readonly controls: string;
  private stopped = false;

  /** Starts every replica, with HTTP on `port` and those after it. */
  constructor(files: DemoFiles, port: number, controls: string) {
    this.files = files;
    this.controls = controls;
    this.quorums = quorumsOf(files.cluster.members.length);
    this.replicas = files.cluster.members.map(
      ({ name }, i) => new DemoReplica(new ReplicaProcess(files, name, port + i, { controls, injected: NO_FAULTS })),
    );
    for (const replica of this.replicas) this.watchExit(replica);
  }

  /** The largest group of correct replicas that can reach each other. */
  get working(): DemoReplica[] {
    const side = (cut: boolean): DemoReplica[] =>
      this.replicas.filter((replica) => replica.isCorrect && replica.faults.has("partition") === cut);
    return side(true).length > side(false).length ? side(true) : side(false);
  }

  get fastPath(): boolean {
    return this.files.cluster.fastPath ?? false;
  }

  /** The proposer, as the working replica that is furthest ahead last said. */
  get proposer(): DemoReplica | undefined {
    const statuses = this.working.flatMap(({ answers, status }) => (answers && status ? [status] : []));
    const [latest] = statuses.sort((a, b) => b.certifiedHeight - a.certifiedHeight);
    return this.replicas.find(({ name }) => name === latest?.proposer);
  }

  /** Throws a `UsageError` if `fault` cannot be done to `replica`. */
  check(replica: DemoReplica, fault: Fault): void {
    this.checkOwn(replica);
    if (fault === "censor" && !this.fastPath) throw new UsageError(NO_FAST_PATH);
    if (fault === "freeze" && process.platform === "win32") throw new UsageError("Windows cannot freeze a process.");
    if (replica.faults.has("kill")) throw new UsageError(`${replica.name} is dead. Restart it first.`);
  }

  /** Throws a `UsageError` if there is none. */
  requireProposer(): DemoReplica {
    const { proposer } = this;
    if (proposer) return proposer;
    throw new UsageError(this.fastPath ? "There is no proposer just now. The next write names one." : NO_FAST_PATH);
  }

  checkOwn({ isForeign, name }: DemoReplica): void {
    if (isForeign) throw new UsageError(`${name} was started outside the demo. Stop it there first.`);
  }

  async inject(replica: DemoReplica, fault: Fault): Promise<void> {
    replica.faults.add(fault);
    if (fault === "kill") {
      replica.faults.delete("freeze");
      replica.markUnanswered();
      await replica.child.kill();
      replica.markUnanswered();
    } else if (fault === "freeze") {
      replica.child.freeze();
      replica.markUnanswered();
    } else this.sendFaults();
  }

  lift(replica: DemoReplica, fault: Fault): void {
    if (this.stopped || !replica.faults.delete(fault)) return;
    if (fault === "kill") {
      const setup = { controls: this.controls, injected: this.injectedFaultsOf(replica) };
      replica.child = new ReplicaProcess(this.files, replica.name, replica.child.options.http.port, setup);
      this.watchExit(replica);
    } else if (fault === "freeze") replica.child.thaw();
    else this.sendFaults();
  }

  /** Resolves when every process is gone. None is started afterwards. */
  async stop(): Promise<void> {
    this.stopped = true;
    for (const replica of this.replicas) replica.markUnanswered();
    await Promise.all(this.replicas.map(({ child }) => child.stop()));
  }

  private watchExit(replica: DemoReplica): void {
    void replica.child.ended.then((how) => {
      if (this.stopped || replica.faults.has("kill")) return;
      replica.faults.add("kill");
      replica.faults.delete("freeze");
      replica.markUnanswered();
      this.onLoss?.(replica, how);
    });
  }

  /** A partition changes everyone's links, so all are told. */
  private sendFaults(): void {
    for (const replica of this.replicas) replica.child.sendFaults(this.injectedFaultsOf(replica));
  }

  private injectedFaultsOf({ faults }: DemoReplica): InjectedFaults {
    const across = this.replicas.filter((other) => other.faults.has("partition") !== faults.has("partition"));
    return {
      unreachable: across.map(({ name }) => name),
      lying: faults.has("lie"),
      censoring: faults.has("censor"),
      wallOffsetMs: faults.has("jump") ? HOUR_MS : 0,
      pace: faults.has("fast") ? FAST_PACE : 1,
    };
  }
}
