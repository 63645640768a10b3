import { NicError } from "@nic/core";
import type { Host, Simulation, SimulationOptions, StartOptions } from "./api.js";
import { Disk } from "./disk.js";
import { createKeyring } from "./keyring.js";
import { Network } from "./network.js";
import { type ClockSetting, Process } from "./process.js";
import { createRandom, type Random } from "./random.js";
import { Scheduler } from "./scheduler.js";

const DAY_MS = 24 * 60 * 60 * 1000;

/**
 * Makes a simulated cluster in virtual time. No host runs until `start`.
 *
 * @example
 * ```ts
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b"] });
 * const { transport } = sim.start("a");
 * const heard: unknown[] = [];
 * sim.start("b").transport.subscribe({ message: (_from, message) => void heard.push(message) });
 * sim.partition(["a"], ["b"]);
 * transport.send("b", "lost");
 * sim.heal();
 * transport.send("b", "delivered");
 * await sim.run(1_000);
 * console.log(heard); // ["delivered"]
 * ```
 */
export function createSimulation(options: SimulationOptions): Simulation {
  const { seed, maxDelayMs = 200, maxDrift = 0.01, hints = true } = options;
  if (!Number.isSafeInteger(seed)) throw misuse('Option "seed" must be a whole number.');
  const members = namesOf(options.members ?? 4);
  const {
    delayMs = (_from, _to, random) => random.between(0, maxDelayMs),
    syncDelayMs = (_name, random) => random.between(0, 2),
    clock = (_name: string, random: Random): ClockSetting => ({
      rate: random.between(1, 1 + maxDrift),
      offsetMs: random.between(0, DAY_MS),
    }),
  } = options;

  const root = createRandom(seed);
  const [linkRandom, hostRandom] = [root.fork(), root.fork()];
  const scheduler = new Scheduler();
  const network = new Network(scheduler, members, {
    delayMs: (from, to) => (typeof delayMs === "number" ? delayMs : delayMs(from, to, linkRandom)),
    loses: () => simulation.loss > 0 && linkRandom.chance(simulation.loss),
    hints,
  });

  function createHardware(name: string): { setting: ClockSetting; disk: Disk } {
    const random = hostRandom.fork();
    const syncDelay = (): number => (typeof syncDelayMs === "number" ? syncDelayMs : syncDelayMs(name, random));
    return { setting: clock(name, random), disk: new Disk(scheduler, random, syncDelay) };
  }
  const hardware = new Map(members.map((name) => [name, createHardware(name)]));

  function hardwareOf(name: string): { setting: ClockSetting; disk: Disk } {
    const found = hardware.get(name);
    if (found === undefined) throw misuse(`"${name}" is not one of the members: ${members.join(", ")}.`);
    return found;
  }

  function known(name: string): string {
    hardwareOf(name);
    return name;
  }

  function start(name: string, { twin = false, reaches = members }: StartOptions = {}): Host {
    const own = hardwareOf(name);
    if (!twin && network.processesOf(name).length > 0) {
      throw misuse(`"${name}" is running. Crash it first, or pass { twin: true }.`);
    }
    const process = new Process(name, scheduler, own.setting);
    return {
      clock: process.clock,
      transport: network.attach(process, reaches.map(known)),
      storage: (twin ? createHardware(name) : own).disk.open(process),
      keyring: createKeyring(name, members),
      held: () => ({ timers: process.pendingTimers, subscriptions: process.listeners.size }),
    };
  }

  async function advance(done: () => boolean, limitMs: number): Promise<boolean> {
    try {
      return await scheduler.runUntil(done, limitMs);
    } catch (cause) {
      throw new Error(`Seed ${seed}, at ${scheduler.now.toFixed(1)} ms: ${String(cause)}`, { cause });
    }
  }

  async function runUntil(done: () => boolean, limitMs: number = 1000 * maxDelayMs): Promise<void> {
    if (!(await advance(done, limitMs))) throw new Error(`Seed ${seed}: still waiting after ${limitMs} virtual ms.`);
  }

  const simulation: Simulation = {
    seed,
    members,
    get now() {
      return scheduler.now;
    },
    random: root.fork(),
    loss: options.loss ?? 0,

    start,
    crash(name) {
      for (const process of network.processesOf(name)) process.alive = false;
      hardwareOf(name).disk.losePower();
      network.detach(name);
    },
    pause(name, durationMs) {
      for (const process of network.processesOf(known(name))) process.pause(durationMs);
    },

    partition(...groups) {
      groups.flat().forEach(known);
      const groupOf = (name: string): number => groups.findIndex((group) => group.includes(name));
      network.block((from, to) => groupOf(from) !== groupOf(to));
    },
    cut(sender, receiver) {
      [sender, receiver].forEach(known);
      network.block((from, to, now) => now || (from === sender && to === receiver));
    },
    heal: () => network.block(() => false),
    intercept(interceptor) {
      network.interceptors.add(interceptor);
      return () => void network.interceptors.delete(interceptor);
    },
    inject: (packet) => network.inject({ ...packet, to: known(packet.to), delayMs: packet.delayMs ?? 0 }),

    after: (afterMs, run) => scheduler.after(afterMs, run),
    async run(durationMs) {
      await advance(() => false, durationMs);
    },
    runUntil,
    async settle(promise, limitMs) {
      let settled = false;
      const mark = (): void => {
        settled = true;
      };
      promise.then(mark, mark);
      await runUntil(() => settled, limitMs);
      return promise;
    },
  };
  return simulation;
}

function namesOf(members: number | readonly string[]): readonly string[] {
  const names = typeof members === "number" ? Array.from({ length: members }, (_, i) => `n${i}`) : [...members];
  if (names.length === 0 || new Set(names).size < names.length) {
    throw misuse('Option "members" must be a number from 1 up, or a list of different names.');
  }
  return Object.freeze(names);
}

function misuse(message: string): NicError {
  return new NicError("INVALID_CONFIG", message);
}
