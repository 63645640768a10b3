import { type ChildProcess, fork } from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { join } from "node:path";
import { formatAddress } from "../config/address.js";
import { clusterPathIn, keyPathIn } from "../config/cluster-directory.js";
import { DEMO } from "../config/defaults.js";
import type { MemberOptions } from "../server/member.js";
import type { Home } from "./home.js";

/** More than a replica takes to stop by itself. */
const KILL_AFTER_MS = 5000;

/** What the demo tells a replica's process. */
export interface Orders {
  readonly member: MemberOptions;
  readonly home: Pick<Home, "directory" | "temporary">;
}

/** What the process says back. */
export type Report = { readonly type: "started" } | { readonly type: "failed"; readonly reason: string };

/** One replica of the demo, in a process of its own. */
export class Child {
  readonly name: string;
  readonly options: MemberOptions;
  readonly endpoint: string;
  /** Resolves once it serves, and rejects with the reason if it ends before that. */
  readonly started: Promise<void>;
  /** Resolves when the process is gone, with a sentence that says how. */
  readonly ended: Promise<string>;
  private readonly process: ChildProcess;

  constructor({ directory, temporary, cluster }: Home, name: string, port: number) {
    this.name = name;
    this.options = {
      cluster,
      clusterPath: clusterPathIn(directory),
      keyPath: keyPathIn(directory, name),
      dataPath: join(directory, name),
      http: { host: DEMO.host, port },
    };
    this.endpoint = `http://${formatAddress(this.options.http)}`;

    const orders: Orders = { member: this.options, home: { directory, temporary } };
    const log = openSync(join(directory, `${name}.log`), "a");
    // As an argument the orders cannot be lost, even if the demo dies before the process has begun to listen.
    this.process = fork(new URL("./child-main.js", import.meta.url), [JSON.stringify(orders)], {
      stdio: ["ignore", "ignore", log, "ipc"],
    });
    closeSync(log);

    let failure: string | undefined;
    this.process.on("message", (report: Report) => {
      if (report.type === "failed") failure = report.reason;
    });
    this.ended = new Promise((resolve) => {
      this.process.on("error", (error) => resolve(`${name} could not run: ${error.message}.`));
      this.process.on("close", (status, signal) => {
        if (failure) resolve(`${name} failed. ${failure}`);
        else if (signal) resolve(`${name} was killed by ${signal}.`);
        else resolve(status === 0 ? `${name} has stopped.` : `${name} crashed with status ${status}.`);
      });
    });
    this.started = new Promise((resolve, reject) => {
      this.process.on("message", (report: Report) => report.type === "started" && resolve());
      void this.ended.then((how) => reject(new Error(how)));
    });
  }

  get pid(): number | undefined {
    return this.process.pid;
  }

  /** Resolves when the process is gone, whatever state it was in. */
  async stop(): Promise<void> {
    this.process.kill("SIGTERM");
    // Someone may have frozen it to see what happens.
    if (process.platform !== "win32") this.process.kill("SIGCONT");
    const timer = setTimeout(() => this.process.kill("SIGKILL"), KILL_AFTER_MS);
    await this.ended;
    clearTimeout(timer);
  }
}
