import { rmSync } from "node:fs";
import { type Member, type Quorums, quorumsOf } from "@nic/core";
import type { Configuration, Handover } from "@nic/replica/membership";
import { UsageError } from "../api/errors.js";
import { configurationIn } from "../config/epochs.js";
import { FAST_PACE, type Fault } from "./browser/wire.js";
import { DemoReplica } from "./demo-replica.js";
import { type DemoFiles, saveEpoch, votersIn } from "./directory.js";
import { findPort } from "./ports.js";
import { type InjectedFaults, ReplicaProcess } from "./replica-process.js";

const HOUR_MS = 3_600_000;

const NO_FAST_PATH = "That needs a proposer. Start the demo with --fast-path to have one.";

const NO_FAULTS: InjectedFaults = { unreachable: [], lying: false, censoring: false, wallOffsetMs: 0, pace: 1 };

/** The demo's replicas, and the means to harm them. */
export class DemoCluster {
  /** The voters, and during a replacement the learner or the retiree. */
  replicas: readonly DemoReplica[] = [];
  files: DemoFiles;
  /** That of the files. */
  configuration: Configuration;
  /** Whether the demo is gathering approvals. */
  hasProposal = false;
  /** Hears of a process that ended without the demo's doing. */
  onLoss: ((replica: DemoReplica, how: string) => void) | undefined;
  private readonly firstPort: number;
  private readonly controls: string;
  private stopped = false;

  /** Starts every voter, with HTTP on `port` and those after it. */
  constructor(files: DemoFiles, port: number, controls: string) {
    this.files = files;
    this.firstPort = port;
    this.controls = controls;
    this.configuration = configurationIn(files.cluster);
    for (const [i, voter] of votersIn(files.cluster).entries()) this.launch(voter, port + i);
  }

  get voters(): DemoReplica[] {
    return this.replicas.filter(({ role }) => role === "voter");
  }

  get quorums(): Quorums {
    return quorumsOf(this.configuration.voters.length);
  }

  /** Whether a replacement has begun, and is not over. */
  get isChanging(): boolean {
    const { learner, leaving } = this.configuration;
    return this.hasProposal || learner !== null || leaving !== null || this.replicas.length > this.voters.length;
  }

  /** The HTTP ports at which a replica serves, or did before it was replaced. */
  get ports(): number[] {
    const planned = Array.from({ length: this.quorums.n }, (_, i) => this.firstPort + i);
    return [...new Set([...planned, ...this.replicas.map(({ child }) => child.options.http.port)])];
  }

  /** The largest group of correct voters that can reach each other. */
  get working(): DemoReplica[] {
    const side = (cut: boolean): DemoReplica[] =>
      this.voters.filter((replica) => replica.isCorrect && replica.faults.has("partition") === cut);
    return side(true).length > side(false).length ? side(true) : side(false);
  }

  get fastPath(): boolean {
    return this.configuration.fastPath;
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

  /** Moves on to the epoch that `chain` leads to. */
  follow(chain: readonly Handover[]): void {
    if (this.stopped) return;
    this.files = saveEpoch(this.files, chain);
    this.configuration = configurationIn(this.files.cluster);
    for (const replica of this.replicas) replica.role = this.roleOf(replica);
  }

  /** Starts a newcomer, on the first HTTP port that no other replica has. */
  async add(member: Member): Promise<void> {
    const taken = this.replicas.map(({ child }) => child.options.http.port);
    const port = await findPort(this.ports.find((each) => !taken.includes(each)) ?? this.firstPort + taken.length);
    if (this.stopped) return;
    this.launch(member, port);
    this.sendFaults();
  }

  /** Stops a retiree for good, and removes its key and its data. */
  async remove(replica: DemoReplica): Promise<void> {
    this.checkOwn(replica);
    await this.inject(replica, "kill");
    this.replicas = this.replicas.filter((each) => each !== replica);
    const { keyPath, dataPath } = replica.child.options;
    for (const path of [keyPath, dataPath]) rmSync(path, { recursive: true, force: true, maxRetries: 5 });
  }

  /** Resolves when every process is gone. None is started afterwards. */
  async stop(): Promise<void> {
    this.stopped = true;
    for (const replica of this.replicas) replica.markUnanswered();
    await Promise.all(this.replicas.map(({ child }) => child.stop()));
  }

  private launch({ name, publicKey }: Member, port: number): void {
    const setup = { controls: this.controls, injected: NO_FAULTS };
    const replica = new DemoReplica(new ReplicaProcess(this.files, name, port, setup), publicKey);
    replica.role = this.roleOf(replica);
    this.replicas = [...this.replicas, replica];
    this.watchExit(replica);
  }

  private roleOf({ publicKey }: DemoReplica): DemoReplica["role"] {
    const { voters, learner } = this.configuration;
    if (voters.some((voter) => voter.publicKey === publicKey)) return "voter";
    return learner?.publicKey === publicKey ? "learner" : "retiree";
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
      unreachable: across.flatMap(({ name, publicKey }) => [name, publicKey]),
      lying: faults.has("lie"),
      censoring: faults.has("censor"),
      wallOffsetMs: faults.has("jump") ? HOUR_MS : 0,
      pace: faults.has("fast") ? FAST_PACE : 1,
    };
  }
}
