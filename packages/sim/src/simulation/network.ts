import type { Transport } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import type { Process } from "./process.js";
import type { Scheduler } from "./scheduler.js";

/** A message on its way. */
export interface Packet {
  readonly from: string;
  readonly to: string;
  /** The receiver's own copy. */
  readonly message: unknown;
  readonly delayMs: number;
}

/** Sees each packet as it is sent. It returns nothing to let it pass, `"drop"`, or what to change. */
export type Interceptor = (packet: Packet) => undefined | "drop" | Partial<Pick<Packet, "message" | "delayMs">>;

/** How links behave when nobody interferes. */
export interface LinkModel {
  delayMs(from: string, to: string): number;
  loses(): boolean;
  readonly hints: boolean;
}

/** Carries messages between the live processes, in any order that their delays allow. */
export class Network {
  readonly interceptors = new Set<Interceptor>();
  private readonly processes = new Map<string, Process[]>();
  private readonly blocked = new Map<string, Set<string>>();
  /** When the last hint on each link arrives. Hints keep their order, as a socket's events do. */
  private readonly hintAt = new Map<string, number>();
  private readonly scheduler: Scheduler;
  private readonly members: readonly string[];
  private readonly model: LinkModel;

  constructor(scheduler: Scheduler, members: readonly string[], model: LinkModel) {
    this.scheduler = scheduler;
    this.members = members;
    this.model = model;
    for (const name of members) this.blocked.set(name, new Set());
  }

  processesOf(name: string): readonly Process[] {
    return this.processes.get(name) ?? [];
  }

  /** Connects a process, which is heard only by the members in `reaches`. */
  attach(process: Process, reaches: readonly string[]): Transport {
    const { name } = process;
    this.changeLinks(() => this.processes.set(name, [...this.processesOf(name), process]));
    const send = (to: string, message: unknown): void => {
      if (process.alive && to !== name && reaches.includes(to)) this.send(name, to, message);
    };
    return {
      self: name,
      members: this.members,
      send,
      broadcast: (message) => {
        for (const to of this.members) send(to, message);
      },
      subscribe: (listener) => {
        process.listeners.add(listener);
        return () => void process.listeners.delete(listener);
      },
    };
  }

  detach(name: string): void {
    this.changeLinks(() => this.processes.delete(name));
  }

  /** Blocks exactly the directions that `isBlocked` names. It is told which are blocked now. */
  block(isBlocked: (from: string, to: string, now: boolean) => boolean): void {
    for (const [from, now] of this.blocked) {
      this.blocked.set(from, new Set(this.members.filter((to) => isBlocked(from, to, now.has(to)))));
    }
  }

  /** Delivers a copy of a message, past interceptors, loss and partitions. */
  inject(packet: Packet): void {
    this.deliver({ ...packet, message: copy(packet.message) });
  }

  private deliver({ from, to, message, delayMs }: Packet): void {
    // Only the processes that are there now: a restart loses what was sent to the one before.
    this.processesOf(to).forEach((process, i) => {
      const own = i === 0 ? message : copy(message);
      this.scheduler.after(delayMs, () => process.notify((listener) => listener.message(from, own)));
    });
  }

  private send(from: string, to: string, message: unknown): void {
    let packet: Packet = { from, to, message: copy(message), delayMs: this.model.delayMs(from, to) };
    for (const interceptor of this.interceptors) {
      const change = interceptor(packet);
      if (change === "drop") return;
      if (change !== undefined) packet = { ...packet, ...change };
    }
    if (!this.blocked.get(from)?.has(to) && !this.model.loses()) this.deliver(packet);
  }

  /** Starts and crashes give hints, as a socket that opens or is reset does. A partition is silent. */
  private changeLinks(change: () => void): void {
    const before = new Set(this.processes.keys());
    change();
    if (!this.model.hints) return;
    for (const name of this.members) {
      if (before.has(name) === this.processes.has(name)) continue;
      for (const peer of this.processes.keys()) {
        if (peer === name) continue;
        this.hint(peer, name, before.has(name) ? "down" : "up");
        this.hint(name, peer, "up");
      }
    }
  }

  private hint(to: string, about: string, kind: "down" | "up"): void {
    if (this.blocked.get(about)?.has(to)) return;
    const link = JSON.stringify([about, to]);
    const at = Math.max(this.scheduler.now + this.model.delayMs(about, to), (this.hintAt.get(link) ?? 0) + 1e-6);
    this.hintAt.set(link, at);
    for (const process of this.processesOf(to)) {
      this.scheduler.after(at - this.scheduler.now, () => process.notify((listener) => listener[kind]?.(about)));
    }
  }
}

/** Sender and receiver share no memory, as over a wire. Whatever is not a `Value` passes as it is. */
function copy(message: unknown): unknown {
  if (typeof message !== "object" || message === null) return message;
  if (isBytes(message)) return new Uint8Array(message);
  if (Array.isArray(message)) return message.map(copy);
  if (Object.getPrototypeOf(message) !== Object.prototype) return message;
  const record: Record<string, unknown> = { ...message };
  for (const key in record) record[key] = copy(record[key]);
  return record;
}
