import { attackNames, resolveAttack } from "../../../packages/sim/src/attacks/catalogue.js";
import { forgeChanges, hideHandovers } from "../replica/changing-chaos.js";
import { D } from "../replica/cluster.js";
import { faultsOf, hideFastCertificates, hideLocks } from "../replica/faults.js";
import { lie } from "../replica/liars.js";
import { ALL_EXPIRED, hostileCommands } from "./hostile-commands.js";

/** What may be done to a disk, and what the campaign counts it as. */
const HARMS = {
  wipe: "wiped disks",
  rollBack: "rolled-back disks",
  flipBit: "damaged records",
  rot: "damaged records",
  loseRecord: "lost records",
  diverge: "diverged states",
};

/** Long enough for an attempt to be given up, and for the next to be voted on. */
const STANDSTILL_MS = 30 * D;

/** All that one seed does to a cluster: the simulator's attacks, lies about the log, and spells of faults. */
export class Adversary {
  notes = [];

  constructor(cluster, weather, only = attackNames) {
    this.cluster = cluster;
    this.weather = weather;
    this.random = cluster.sim.random;
    const { random } = this;
    const usable = only.map(resolveAttack);
    const some = (attacks, most) => random.shuffle(attacks).slice(0, random.integer(0, most));
    const hasAttackers = cluster.faulty.length > 0 && !cluster.liarsTakeTurns;
    const within = usable.filter(({ name, breaks }) => !breaks && (hasAttackers || name === "extremeDelays"));
    const beyond = usable.filter(({ breaks }) => breaks);
    const chosen = [...some(within, hasAttackers ? 4 : 1), ...some(beyond, random.integer(0, 2))];
    // The catalogue has the order in which they must see a message.
    this.attacks = attackNames.map(resolveAttack).filter((attack) => chosen.includes(attack));
  }

  note(text) {
    this.notes.push(`${Math.round(this.cluster.sim.now)} ms: ${text}`);
  }

  /** Starts the faulty members. Attacks begin now or at `from`, and have undone what they break by `until`. */
  begin(from, until) {
    const { cluster, random } = this;
    const { sim, faulty, correct } = cluster;
    const launch = (name, options) => {
      if (correct.includes(name)) cluster.revive(name);
      else cluster.launch(name, options).catch((error) => cluster.errors.push(error));
    };
    for (const name of faulty) {
      launch(name);
      if (!cluster.liarsTakeTurns && random.chance(0.7)) lie(cluster, name);
      if (random.chance(0.5)) this.#submitHostile(name, random.fork(), from, until);
    }
    if (cluster.founders) forgeChanges(cluster);
    if (cluster.liarsTakeTurns) this.#claimExpiries(random.fork(), from, until);
    const seen = Object.create(sim, { crash: { value: (name) => cluster.crash(name) } });
    const scene = { sim: seen, maxDelayMs: D, faulty, correct, until, launch, note: (text) => this.note(text) };
    for (const attack of this.attacks) {
      const own = { ...scene, random: random.fork() };
      sim.after(attack.fromStart ? 0 : from, () => attack.begin(own));
      cluster.count(`attack ${attack.name}`);
    }
  }

  /** Has a faulty member put malformed and costly commands into the log, from `afterMs` on until `until`. */
  #submitHostile(name, random, afterMs, until) {
    const { cluster } = this;
    cluster.sim.after(afterMs, () => {
      if (cluster.sim.now >= until) return;
      const [kind, commands] = hostileCommands(random);
      for (const command of commands) cluster.replicas[name]?.submit(command).catch(() => {});
      if (cluster.replicas[name]) cluster.count(`${kind} commands`, commands.length);
      this.#submitHostile(name, random, random.between(2, 20) * D, until);
    });
  }

  /** Each liar keeps saying that everything has expired. They are f+1 only if the words of different epochs add up. */
  #claimExpiries(random, afterMs, until) {
    const { cluster } = this;
    cluster.sim.after(afterMs, () => {
      if (cluster.sim.now >= until) return;
      for (const name of cluster.faulty) {
        for (const command of ALL_EXPIRED) cluster.replicas[name]?.submit(command).catch(() => {});
      }
      this.#claimExpiries(random, random.between(2, 6) * D, until);
    });
  }

  /** One or two faults at a time, until `until`. */
  async rage(until) {
    const { cluster, random } = this;
    const { sim, correct, disks } = cluster;
    const faults = faultsOf(cluster, this.weather, {
      crash: (names) => cluster.crash(...names),
      revive: (name) => cluster.revive(name),
      some: () => random.shuffle(correct).slice(0, random.integer(1, correct.length)),
    });
    if (cluster.founders) faults.push(...Array(3).fill(() => hideHandovers(cluster, [random.pick(correct)])));
    const run = (ms) => sim.run(Math.min(ms, until - sim.now));
    const start = () => {
      if (random.chance(0.25)) return this.#strand();
      const harm = random.chance(0.6) && this.#harm();
      if (harm) return harm;
      const fault = random.pick(faults);
      this.note(`fault ${faults.indexOf(fault)} of faults.js begins`);
      return fault();
    };
    // Faults that never let up would leave nothing to check.
    const respite = async (blocks) => {
      const [goal, end] = [cluster.checker.blocks.size + blocks, Math.min(until, sim.now + 25 * D)];
      while (cluster.checker.blocks.size < goal && end - sim.now > D) await run(random.between(0, D));
    };
    await respite(random.pick([0, 1, 2, 2, 2]));
    if (until - sim.now > STANDSTILL_MS && random.chance(0.15)) await this.#standStill();
    while (until - sim.now > D) {
      for (const name of correct) if (random.chance(0.6)) disks.copy(name);
      const mends = Array.from({ length: random.integer(1, 2) }, start);
      await run(random.between(2, 30) * D);
      this.note("the faults end");
      for (const mend of mends) mend?.();
      await respite(random.pick([0, 1, 1]));
    }
  }

  /** Keeps a height open, with locks on it, for longer than any spell. A member may lose its disk meanwhile. */
  async #standStill() {
    const { cluster, random } = this;
    const lucky = cluster.options.fastPath && random.chance(0.6) && random.pick(cluster.correct);
    this.note(lucky ? `only ${lucky} sees the prepares` : "commits and locks are lost");
    const stop = lucky ? hideFastCertificates(cluster, lucky) : hideLocks(cluster);
    const beforeMs = random.between(3, 10) * D;
    await cluster.sim.run(beforeMs);
    if (random.chance(0.5)) this.#harm("wipe")?.();
    await cluster.sim.run(STANDSTILL_MS - beforeMs);
    stop();
  }

  /** One member misses blocks, or gets no chunks, so that the others' logs and snapshots move on without it. */
  #strand() {
    const { cluster, random } = this;
    const fetching = cluster.correct.find((name) => cluster.replicas[name]?.status().transfer);
    const victim = fetching ?? random.pick(cluster.correct);
    this.note(`${victim} hears ${fetching ? "no chunks" : "nothing of the log"}`);
    return cluster.drop(({ type }, { to }) => to === victim && (!fetching || type === "chunk"));
  }

  /** A rollback is drawn more often, because it needs an earlier copy and often finds none. */
  #harm(harm = this.random.pick([...Object.keys(HARMS), "rollBack", "rollBack"])) {
    const { cluster, random } = this;
    const name = cluster.disks.victim();
    if (name === undefined) return undefined;
    if (harm !== "rot") cluster.crash(name);
    if (cluster.disks[harm](name)) {
      cluster.count(HARMS[harm]);
      this.note(`${harm} at ${name}`);
    }
    if (random.chance(0.6)) cluster.revive(name);
    return () => cluster.revive(name);
  }
}
