import type { Clock } from "@nic/core";
import { type Replica, ReplicaError } from "@nic/replica";
import type { Command } from "../api/commands.js";
import type { Applied } from "../api/outcomes.js";
import { type CommandSize, MAX_COMMAND_OBJECTS, sizeOfCommand } from "../state-machine/command-size.js";
import { StoreError } from "./store-error.js";

const MIB = 1024 * 1024;
/** How much of the costly commands the replica holds at a time: about three batches. A small one waits behind no more. */
const UNDER_WAY = { bytes: 3.5 * MIB, objects: 16_384, commands: 256 } as const;
/** What may wait here. */
const WAITING = { bytes: 32 * MIB, objects: 1_048_576, commands: 16_384 } as const;
/** For how long a command may get nowhere. */
const PATIENCE_MS = 10_000;

type Verdict = Applied["verdict"];

interface Waiter {
  readonly size: CommandSize;
  readonly settle: (error?: StoreError) => void;
}

/**
 * Puts clients' commands into the log, and again if the budget of their batch turned them away or cut them short.
 * Commands that are large, or were turned away, take turns here, so that small ones pass them.
 */
export class Submitter {
  private readonly waiters = new Set<Waiter>();
  private readonly waiting = { bytes: 0, objects: 0, commands: 0 };
  private readonly underWay = { bytes: 0, objects: 0, commands: 0 };
  private readonly replica: Replica<Applied>;
  private readonly clock: Clock;
  private closed = false;

  constructor(replica: Replica<Applied>, clock: Clock) {
    this.replica = replica;
    this.clock = clock;
  }

  /** Never resolves with `busy` or `unfinished`. */
  async submit(command: Command): Promise<Verdict> {
    const size = sizeOfCommand(command);
    if (!size)
      throw new StoreError("bad-request", `A request may hold up to ${MAX_COMMAND_OBJECTS} lists and objects.`);
    let begun = false;
    if (size.bytes * UNDER_WAY.commands <= UNDER_WAY.bytes && size.objects * UNDER_WAY.commands <= UNDER_WAY.objects) {
      const { verdict } = await this.replica.submit(command);
      begun = verdict.kind === "unfinished";
      if (!begun && verdict.kind !== "busy") return verdict;
    }
    return this.submitInTurn(command, size, begun);
  }

  /** Turns away the commands that wait. */
  close(): void {
    this.closed = true;
    for (const { settle } of this.waiters) settle(stopping());
  }

  private async submitInTurn(command: Command, size: CommandSize, begun: boolean): Promise<Verdict> {
    let hasTurn = false;
    try {
      await this.turn(size);
      hasTurn = true;
      for (let until = this.clock.now() + PATIENCE_MS; this.clock.now() < until; ) {
        const { verdict } = await this.replica.submit(command);
        if (verdict.kind === "unfinished") [begun, until] = [true, this.clock.now() + PATIENCE_MS];
        else if (verdict.kind === "busy") continue;
        else if (!begun || verdict.kind === "written") return verdict;
        else throw new Error(`The rest was refused as ${verdict.kind}.`);
      }
      throw overloaded();
    } catch (cause) {
      // Any error but an unknown outcome promises that nothing was applied.
      if (!begun) throw cause;
      throw new ReplicaError("OUTCOME_UNKNOWN", "Only some of the writes are known to be applied.", { cause });
    } finally {
      if (hasTurn) add(this.underWay, size, -1);
      this.admit();
    }
  }

  private turn(size: CommandSize): Promise<void> {
    if (this.closed) throw stopping();
    if (!hasRoom(this.waiting, size, WAITING)) throw overloaded();
    return new Promise((resolve, reject) => {
      const settle = (error?: StoreError): void => {
        cancel();
        this.waiters.delete(waiter);
        add(this.waiting, size, -1);
        if (error) reject(error);
        else resolve();
      };
      const cancel = this.clock.schedule(PATIENCE_MS, () => settle(overloaded()));
      const waiter = { size, settle };
      this.waiters.add(waiter);
      add(this.waiting, size, 1);
      this.admit();
    });
  }

  private admit(): void {
    for (const { size, settle } of this.waiters) {
      if (!hasRoom(this.underWay, size, UNDER_WAY)) return;
      add(this.underWay, size, 1);
      settle();
    }
  }
}

type Load = CommandSize & { commands: number };

/** There is always room for one. */
function hasRoom(load: Load, { bytes, objects }: CommandSize, most: Load): boolean {
  if (load.commands === 0) return true;
  return load.commands < most.commands && load.bytes + bytes <= most.bytes && load.objects + objects <= most.objects;
}

function add(load: Load, { bytes, objects }: CommandSize, sign: 1 | -1): void {
  load.bytes += sign * bytes;
  load.objects += sign * objects;
  load.commands += sign;
}

function overloaded(): StoreError {
  return new StoreError("overloaded", "Too many costly requests wait at this replica. Try again later.");
}

function stopping(): StoreError {
  return new StoreError("unavailable", "This replica is stopping.");
}
