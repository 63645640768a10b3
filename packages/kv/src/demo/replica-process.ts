import { type ChildProcess, fork, spawn } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { DEMO } from "../api/defaults.js";
import { formatAddress } from "../config/address.js";
import { clusterPathIn, keyPathIn } from "../config/cluster-directory.js";
import type { MemberOptions } from "../server/member.js";
import type { DemoFiles } from "./directory.js";
import type { LinkFaults } from "./link-faults.js";

/** More than a replica takes to stop by itself. */
const KILL_AFTER_MS = 5000;

/** What is done to a replica from inside its process. */
export interface InjectedFaults extends LinkFaults {
  readonly wallOffsetMs: number;
  /** How many times too fast its monotonic clock runs. */
  readonly pace: number;
}

/** What the demo tells a replica's process as it starts. Each later message is a new `InjectedFaults`. */
export interface ProcessOptions {
  /** It lacks a cluster of a later epoch, which is too long for an argument, and is in the file. */
  readonly member: Omit<MemberOptions, "cluster"> & { readonly cluster: MemberOptions["cluster"] | undefined };
  readonly files: Pick<DemoFiles, "directory" | "temporary">;
  /** The origin at which the demo takes commands from the page. */
  readonly controls: string;
  readonly injected: InjectedFaults;
}

/** What the process says back. */
export type ProcessMessage = { readonly type: "started" } | { readonly type: "failed"; readonly reason: string };

/** One replica of the demo, in a process of its own. */
export class ReplicaProcess {
  readonly name: string;
  readonly options: MemberOptions;
  readonly endpoint: string;
  /** Resolves once it serves, and rejects with the reason if it ends before that. */
  readonly started: Promise<void>;
  /** Resolves when the process is gone, with a sentence that says how. */
  readonly ended: Promise<string>;
  private readonly process: ChildProcess;
  /** Runs while the replica is frozen. */
  private waker: ChildProcess | undefined;

  constructor(
    { directory, temporary, cluster }: DemoFiles,
    name: string,
    port: number,
    setup: Pick<ProcessOptions, "controls" | "injected">,
  ) {
    this.name = name;
    this.options = {
      cluster,
      clusterPath: clusterPathIn(directory),
      keyPath: keyPathIn(directory, name),
      dataPath: join(directory, name),
      http: { host: DEMO.host, port },
    };
    this.endpoint = `http://${formatAddress(this.options.http)}`;

    const member = { ...this.options, cluster: cluster.later ? undefined : cluster };
    const options: ProcessOptions = { member, files: { directory, temporary }, ...setup };
    const log = openSync(join(directory, `${name}.log`), "a");
    // As an argument the options cannot be lost, even if the demo dies before the process has begun to listen.
    this.process = fork(new URL("./replica-main.js", import.meta.url), [JSON.stringify(options)], {
      stdio: ["ignore", "ignore", log, "ipc"],
    });
    closeSync(log);

    let failure: string | undefined;
    this.process.on("message", (report: ProcessMessage) => {
      if (report.type === "failed") failure = report.reason;
    });
    this.ended = new Promise((resolve) => {
      this.process.on("error", (error) => resolve(`${name} could not run: ${error.message}.`));
      this.process.on("close", (status, signal) => {
        this.stopWaker();
        if (failure) resolve(`${name} failed. ${failure}`);
        else if (signal) resolve(`${name} was killed by ${signal}.`);
        else resolve(status === 0 ? `${name} has stopped.` : `${name} crashed with status ${status}.`);
      });
    });
    this.started = new Promise((resolve, reject) => {
      this.process.on("message", (report: ProcessMessage) => report.type === "started" && resolve());
      void this.ended.then((how) => reject(new Error(how)));
    });
    // After a restart nobody waits for it, and `ended` tells of a failure.
    this.started.catch(() => undefined);
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  sendFaults(injected: InjectedFaults): void {
    // It fails only if the process is gone.
    this.process.send(injected, () => undefined);
  }

  freeze(): void {
    // A stopped process cannot notice that the demo was killed. This shell's input then ends, and it wakes the process.
    this.waker ??= spawn("/bin/sh", ["-c", `read line; kill -CONT ${this.pid}`], {
      stdio: ["pipe", "ignore", "ignore"],
    }).on("error", () => undefined);
    this.process.kill("SIGSTOP");
  }

  thaw(): void {
    if (process.platform !== "win32") this.process.kill("SIGCONT");
    this.stopWaker();
  }

  /** Ends the process with no chance to tidy up, and resolves when it is gone. */
  async kill(): Promise<void> {
    this.process.kill("SIGKILL");
    await this.ended;
  }

  /** Resolves when the process is gone, whatever state it was in. */
  async stop(): Promise<void> {
    this.process.kill("SIGTERM");
    // Someone may have frozen it to see what happens.
    this.thaw();
    const timer = setTimeout(() => this.process.kill("SIGKILL"), KILL_AFTER_MS);
    await this.ended;
    clearTimeout(timer);
  }

  private stopWaker(): void {
    this.waker?.kill("SIGKILL");
    this.waker = undefined;
  }
}
