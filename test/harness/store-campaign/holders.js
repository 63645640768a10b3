import { ClientError } from "../../../packages/kv/src/client/errors.js";
import { kvOn } from "../../../packages/kv/src/client/kv.js";
import { Process } from "../../../packages/sim/src/simulation/process.js";
import { D } from "../replica/cluster.js";
import { HolderBackend } from "./holder-backend.js";

export const MAX_HOLDER_TTL_S = 2;
const PROCESSES = 3;
/** How often the signals of a paused process are asked. It is well below the margin that a holder keeps. */
const ASK_MS = 25;

/**
 * Processes that use the real client code for leases, locks and elections. Each has a clock of its own, and is paused,
 * cut off and closed at random. They record what `checkHolds` judges, in true time.
 */
export class Holders {
  holds = [];
  leaderReads = [];
  /** How many are still in their last round. */
  running = 0;

  constructor(cluster, clients, maxDrift) {
    Object.assign(this, { cluster, clients, maxDrift, sim: cluster.sim, random: cluster.sim.random.fork() });
    this.kind = this.random.pick(["lock", "election"]);
  }

  /** They start new rounds while the clients are active. */
  start() {
    for (let i = 0; i < PROCESSES; i++) {
      this.running++;
      this.#live(`h${i}`)
        .catch((error) => this.cluster.errors.push(error))
        .finally(() => this.running--);
    }
  }

  async #live(name) {
    const { sim, random, clients } = this;
    const rate = 1 + this.maxDrift * random.pick([0, 0, 1]);
    const process = new Process(name, sim, { rate, offsetMs: random.between(0, 1e8) });
    const sleep = (ms) => new Promise((resolve) => process.clock.schedule(ms, resolve));
    while (clients.active) {
      const backend = new HolderBackend(clients, process, random);
      const self = { name, process, backend, sleep, kv: kvOn(backend), signals: [] };
      try {
        await (random.chance(0.15) ? this.#keepKey(self) : this.#takeTurn(self));
      } catch (error) {
        if (!(error instanceof ClientError) || error.code === "invalid") throw error;
        if (error.code === "held") this.cluster.count("locks found held");
      }
      await self.kv.close();
      await sleep(random.between(D, 4 * D));
    }
  }

  async #keepKey(self) {
    const lease = await self.kv.lease({ ttl: this.random.integer(1, MAX_HOLDER_TTL_S) });
    const hold = this.#record(self, lease.signal, { kind: "lease", key: `kept/${lease.id}` });
    hold.token = await self.kv.put(hold.key, self.name, { lease });
    await this.#work(self);
    await lease.revoke();
  }

  async #takeTurn(self) {
    const { random, kind } = this;
    const { kv, process } = self;
    const name = "job";
    const impatience = new AbortController();
    const options = { ttl: random.integer(1, MAX_HOLDER_TTL_S), wait: random.chance(0.9), signal: impatience.signal };
    const stops = [];
    const meanwhile = (chance, act) =>
      random.chance(chance) && stops.push(process.clock.schedule(random.between(0, 8 * D), act));
    meanwhile(0.3, () => {
      this.cluster.count("waits given up");
      impatience.abort(new ClientError("closed", "Enough."));
    });
    meanwhile(0.15, () => this.#trouble(self));
    if (kind === "election") meanwhile(1, () => void this.#readLeader(kv, name));

    const waited = kind === "lock" ? kv.lock(name, options) : kv.elect(name, self.name, options);
    const lock = await waited.finally(() => {
      for (const stop of stops) stop();
    });
    const { token, key } = lock;
    this.#record(self, lock.signal, { kind, name, key, token });
    await this.#work(self);

    // It does not look at its signal first, so only the condition keeps a former holder's write out.
    const byToken = kind === "lock" ? kv.lockCondition : kv.leaderCondition;
    const condition = random.chance(0.7) ? lock.condition : await byToken(name, token);
    const { succeeded } = await kv.txn({
      compare: [condition],
      success: [{ op: "put", key: "fenced", value: `${token}` }],
    });
    this.cluster.count(succeeded ? "fenced writes applied" : "fenced writes refused");
    if (random.chance(0.7)) await lock.release();
  }

  /** Holds on for a while, and often meets trouble. */
  async #work(self) {
    const { random, clients } = this;
    if (!clients.active) return;
    await self.sleep(random.between(0, 6 * D));
    if (clients.active && random.chance(0.6)) await self.sleep(this.#trouble(self));
  }

  /** Pauses the process or cuts it off, and says for how long. */
  #trouble({ process, backend, signals }) {
    const { sim, random } = this;
    const ms = random.between(2, 20) * D;
    if (random.chance(0.5)) {
      backend.isCutOff = true;
      sim.after(ms, () => Object.assign(backend, { isCutOff: false }));
      return ms;
    }
    process.pause(ms);
    // No timer fires in it. A signal counts as live for as long as it would say so to code that woke at that instant.
    const until = sim.now + ms;
    const ask = () => sim.now < until && signals.some((signal) => !signal.aborted) && sim.after(ASK_MS, ask);
    ask();
    return ms;
  }

  #record({ name: holder, signals }, signal, about) {
    const { sim } = this;
    const hold = { ...about, holder, from: sim.now, until: signal.aborted ? sim.now : Number.POSITIVE_INFINITY };
    signal.addEventListener("abort", () => Object.assign(hold, { until: sim.now, reason: signal.reason.code }));
    signals.push(signal);
    this.holds.push(hold);
    return hold;
  }

  async #readLeader(kv, name) {
    const start = this.sim.now;
    try {
      const leader = await kv.leader(name);
      this.leaderReads.push({ name, start, end: this.sim.now, leader });
    } catch (error) {
      if (!(error instanceof ClientError)) this.cluster.errors.push(error);
    }
  }
}
