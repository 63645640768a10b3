import type { Clock, Transport } from "@nic/core";
import type { SimulatedStorage } from "./disk.js";
import type { SimulatedKeyring } from "./keyring.js";
import type { Interceptor, Packet } from "./network.js";
import type { ClockSetting } from "./process.js";
import type { Random } from "./random.js";

/** The options of `createSimulation`. Whatever they leave open, the seed chooses. */
export interface SimulationOptions {
  /** A whole number. The same seed and the same calls give the same run. */
  readonly seed: number;
  /** The members' names, or how many there are, for the names `n0`, `n1`, ... Default: 4. */
  readonly members?: number | readonly string[];
  /** By default each message takes a random time below this. Default: 200. */
  readonly maxDelayMs?: number;
  /** By default each clock runs at a random rate from 1 to 1 + this, and reads up to a day off. Default: 0.01. */
  readonly maxDrift?: number;
  /** How long each message takes. It may exceed `maxDelayMs`. */
  readonly delayMs?: number | ((from: string, to: string, random: Random) => number);
  /** Each member's clock. */
  readonly clock?: (name: string, random: Random) => ClockSetting;
  /** The probability that a message is lost. Default: 0. */
  readonly loss?: number;
  /** Whether transports give `down` and `up` hints when a host crashes or starts. Default: yes. */
  readonly hints?: boolean;
  /** How long each write takes to sync. Default: a random time up to 2 ms. */
  readonly syncDelayMs?: number | ((name: string, random: Random) => number);
}

/** What one process on a simulated host has to work with. After a crash none of it does anything. */
export interface Host {
  readonly clock: Clock;
  readonly transport: Transport;
  readonly storage: SimulatedStorage;
  readonly keyring: SimulatedKeyring;
  /** How many timers and transport subscriptions the process holds. */
  held(): { timers: number; subscriptions: number };
}

/** The options of `start`. */
export interface StartOptions {
  /** Runs beside the processes that already have this name, on an empty disk of its own: a Byzantine member. */
  readonly twin?: boolean;
  /** The members that hear this process. Default: all. */
  readonly reaches?: readonly string[];
}

/** A simulated cluster: time, hosts and their network. Time passes only in `run`, `runUntil` and `settle`. */
export interface Simulation {
  readonly seed: number;
  readonly members: readonly string[];
  /** Virtual milliseconds since the start. */
  readonly now: number;
  /** For the scenario's own choices. */
  readonly random: Random;
  /** The probability that a message is lost. It can be changed during a run. */
  loss: number;

  /** Starts a process on a host that has none. The host keeps its clock and what was synced to its disk. */
  start(name: string, options?: StartOptions): Host;
  /** Cuts a host's power. What it has sent still arrives; what it has not synced is lost. */
  crash(name: string): void;
  /** Freezes a host's processes. Their messages and timers wait. */
  pause(name: string, durationMs: number): void;

  /** Lets members talk only within their group, in place of any earlier cut. Those not listed form one more group. */
  partition(...groups: readonly (readonly string[])[]): void;
  /** Drops what `from` sends to `to`. */
  cut(from: string, to: string): void;
  /** Undoes `partition` and `cut`. */
  heal(): void;
  /** Shows `interceptor` every message sent from now on. Returns a function that removes it. */
  intercept(interceptor: Interceptor): () => void;
  /** Delivers a message that nobody's code sent, past interceptors, loss and partitions. Default delay: 0. */
  inject(packet: Omit<Packet, "delayMs"> & { readonly delayMs?: number }): void;

  /** Calls `run` after so much virtual time. Returns a function that cancels the call. */
  after(delayMs: number, run: () => void): () => void;
  /** Lets virtual time pass. */
  run(durationMs: number): Promise<void>;
  /** Lets time pass until `done` is true. Rejects, naming the seed, after `limitMs` (default: 1,000 `maxDelayMs`). */
  runUntil(done: () => boolean, limitMs?: number): Promise<void>;
  /** Lets time pass until `promise` settles, and settles as it does. It has the same limit as `runUntil`. */
  settle<T>(promise: Promise<T>, limitMs?: number): Promise<T>;
}
