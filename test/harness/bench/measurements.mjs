// What the comparison measures on one running cluster.
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launchReplica } from "../serve-cluster.js";
import { until } from "../until.js";
import { measureCore } from "./core.mjs";
import { overloadOverHttp, writeOverHttp, writeWithClient } from "./drivers.mjs";
import { writeEmbedded } from "./embedded.mjs";
import { withLosses } from "./health.mjs";
import { longestPause, secondsToReach } from "./load.mjs";

const WITHHOLDER = fileURLToPath(new URL("withholder.mjs", import.meta.url));
/** The withholder is a new process, and for about 10 d after a restart a member may miss runs. */
const GRACE_MS = 2000;
/** A process has reached its speed once it has this share of the rate that it has when warm. */
const WARM_SHARE = 0.8;
const TRIES = 3;

/**
 * By name, in the order in which they run: those that disturb a cluster most come last. Each gives named figures.
 * - `repeats`: by default it runs in every round, and not only in the first.
 * - `ours`: etcd has no such figure.
 * - `versus`: the measurement of etcd that it is compared with all the same.
 * - `standIn`: the measurement that takes its place in a system without a proposer, where all members are alike.
 * - `optional`: it runs only if it is named.
 */
export const MEASUREMENTS = {
  client: {
    repeats: true,
    ours: true,
    versus: "http",
    measure: (run) => run.clientWrites(),
    about: "256 writers with our client",
  },
  http: { repeats: true, measure: (run) => run.httpWrites(), about: "256 writers over HTTP (etcd: gRPC)" },
  "write-proposer": {
    repeats: true,
    standIn: "write-other",
    measure: (run) => run.oneWriter("proposer"),
    about: "one writer at the proposer (etcd: the leader)",
  },
  "write-other": { repeats: true, measure: (run) => run.oneWriter("other"), about: "one writer at another member" },
  read: { repeats: true, measure: (run) => run.oneReader(), about: "one linearizable reader" },
  "warm-up": {
    ours: true,
    measure: (run) => run.timeToSpeed(),
    about: "how long new processes take to reach their speed",
  },
  "freeze-proposer": {
    standIn: "freeze-other",
    measure: (run) => run.pause("proposer", "SIGSTOP"),
    about: "the longest pause when the proposer is frozen",
  },
  "freeze-other": { measure: (run) => run.pause("other", "SIGSTOP"), about: "the same for another member" },
  overload: { ours: true, measure: (run) => run.overload(overloadOverHttp), about: "2,560 writers over HTTP" },
  "overload-client": {
    ours: true,
    optional: true,
    measure: (run) => run.overload(writeWithClient),
    about: "2,560 writers with our client",
  },
  large: { repeats: true, measure: (run) => run.largeWrites(), about: "32 writers of 64 KiB" },
  "kill-proposer": {
    standIn: "kill-other",
    measure: (run) => run.pause("proposer", "SIGKILL"),
    about: "the longest pause when the proposer is killed",
  },
  "kill-other": { measure: (run) => run.pause("other", "SIGKILL"), about: "the same for another member" },
  withholding: {
    ours: true,
    optional: true,
    measure: (run) => run.withholding(),
    about: "256 writers while a member sends only its beacons",
  },
  embedded: {
    repeats: true,
    ours: true,
    versus: "http",
    measure: (run) => run.embeddedWrites(),
    about: "256 writers inside four processes that each embed a member",
  },
  core: {
    ours: true,
    optional: true,
    measure: (run) => run.core(),
    about: "a decision of the core alone, beside bare WebSockets",
  },
};

/** The measurements of one system on one cluster, from `withSystem`. */
export class ClusterRun {
  #target;
  #system;
  #spanMs;
  #load;
  #startedAt = performance.now();
  #firstRates;
  #lastKilled;

  constructor(target, system, { spanMs, writers, keys }) {
    this.#target = target;
    this.#system = system;
    this.#spanMs = spanMs;
    this.#load = { writers, keys };
  }

  /** One writer makes the most blocks, and so gives the compiler their code soonest. etcd needs none of this. */
  async warmUp(isMeasured) {
    if (this.#system.name === "etcd") return;
    const spanMs = Math.max((isMeasured ? 5 : 2.5) * this.#spanMs, 1000);
    await this.#target.recover();
    this.#firstRates = (await this.#alone({ warmMs: 0, spanMs, mayStall: true }, 1)).bySecond;
  }

  /** Compares the first seconds of one writer with its rate after ten spans of load or more. */
  async timeToSpeed() {
    const warmMs = Math.max(0, this.#startedAt + 10 * this.#spanMs - performance.now());
    const { perSecond } = await this.#alone({ warmMs, spanMs: this.#spanMs }, 1);
    const bySecond = this.#firstRates;
    const seconds = secondsToReach(WARM_SHARE * perSecond, bySecond);
    return { seconds, watchedSeconds: bySecond.length, firstPercent: (100 * bySecond[0]) / perSecond, bySecond };
  }

  async httpWrites() {
    await this.#target.recover();
    return this.#target.write(this.#load, this.#timing(1, 1));
  }

  async clientWrites() {
    await this.#target.recover();
    return writeWithClient(this.#target.cluster, this.#load, this.#timing(1, 1));
  }

  async largeWrites() {
    await this.#target.recover();
    return this.#target.write({ ...this.#load, writers: 32, valueBytes: 64 * 1024 }, this.#timing(1 / 3, 1));
  }

  /** A span in which the proposer changed is not counted, since the writer may have changed its role. */
  async oneWriter(role) {
    for (let tries = 0; tries < TRIES; tries++) {
      const { proposer, member } = await this.#find(role);
      const figures = await this.#alone(this.#timing(1 / 4, 1 / 2), member);
      if ((await this.#target.recover()) === proposer) return figures;
    }
    throw new Error(`The proposer changed in each of ${TRIES} spans of one writer.`);
  }

  async oneReader() {
    const { member } = await this.#find("proposer");
    return this.#target.read(this.#timing(1 / 6, 1 / 3), member);
  }

  /** The writers are at the surviving members, so the pause is the cluster's and not a client's timeout. */
  async pause(role, signal) {
    const { member } = await this.#find(role);
    const { processes } = this.#target;
    const victim = processes[member];
    const survivors = [...processes.keys()].filter((each) => each !== member);
    const write = (i, deadline) => this.#target.put(survivors[i], deadline);
    try {
      return {
        pauseMs: await longestPause(
          survivors.length,
          write,
          () => victim.kill(signal),
          Math.max(this.#spanMs / 2, 500),
        ),
      };
    } finally {
      if (signal === "SIGKILL") this.#lastKilled = member;
      else victim.kill("SIGCONT");
    }
  }

  /** The peak is the best rate of one, three and ten times the writers. */
  async overload(write) {
    await this.#target.recover();
    const { cluster } = this.#target;
    const times = (factor, timing) => write(cluster, { ...this.#load, writers: factor * this.#load.writers }, timing);
    return withLosses(cluster, async () => {
      const lighter = [await times(1, this.#timing(1 / 6, 2 / 3)), await times(3, this.#timing(1 / 3, 2 / 3))];
      const figures = await times(10, { ...this.#timing(2 / 3, 4 / 3), mayStall: true });
      const rates = [...lighter, figures].map(({ perSecond }) => perSecond);
      return { ...figures, rates, percentOfPeak: (100 * figures.perSecond) / Math.max(...rates) };
    });
  }

  async withholding() {
    const { member } = await this.#find("other");
    const { cluster } = this.#target;
    const others = cluster.all.toSpliced(member, 1);
    await cluster.kill(member);
    cluster.launch(member, (_i, args) => launchReplica(cluster.box, args, [process.execPath, WITHHOLDER]));
    const trusts = async (i) =>
      (await cluster.status(i))?.peers.some((peer) => peer.name === `r${member}` && peer.trusted);
    for (const i of others) await until(`r${i} trusts the withholder`, () => trusts(i));
    await sleep(GRACE_MS);
    const began = performance.now();
    await this.#target.put(others[0]);
    const firstMs = performance.now() - began;
    return { firstMs, ...(await writeOverHttp(others.map(cluster.endpoint), this.#load, this.#timing(1 / 4, 1))) };
  }

  /** These members are new processes, so the cluster is ended first, and they get a longer warm-up. */
  async embeddedWrites() {
    const { cluster } = this.#target;
    await cluster.kill(...cluster.all);
    return writeEmbedded(this.#system, this.#load, this.#timing(3, 1));
  }

  /** The core runs in processes of its own, so the cluster is ended first. */
  async core() {
    const { cluster } = this.#target;
    await cluster.kill(...cluster.all);
    return measureCore(this.#system.frames, this.#spanMs);
  }

  #timing(warmSpans, spans) {
    return { warmMs: warmSpans * this.#spanMs, spanMs: spans * this.#spanMs };
  }

  #alone(timing, member) {
    return this.#target.write({ ...this.#load, writers: 1 }, timing, member);
  }

  /** As the other member it prefers one that was restarted, so that the survivors of a fault are all warm. */
  async #find(role) {
    const proposer = await this.#target.recover();
    if (role === "proposer" && proposer !== undefined) return { proposer, member: proposer };
    return { proposer, member: [this.#lastKilled ?? 1, 1, 2].find((member) => member !== proposer) };
  }
}
