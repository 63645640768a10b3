import { equalValues } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import { z } from "zod";
import type { TransferReason } from "../api.js";
import { textOf } from "../block.js";
import { ReplicaError } from "../errors.js";
import { type Snapshot, snapshotSchema } from "../messages.js";
import { Keys } from "./keys.js";
import { addFingerprints, hashOfSum, packRecord, type StateRecord, unpackRecord } from "./record.js";
import type { WriteBuffer } from "./write-buffer.js";

/** How far the replacement of an unusable state has got. */
export type Repair = {
  readonly reason: TransferReason;
  /** What is being fetched. Until one is chosen, nothing has been touched. */
  readonly snapshot: Snapshot | null;
  /** Every key below this one is the snapshot's. `null` once all are. */
  readonly cursor: Uint8Array | null;
  readonly doneBytes: number;
};

/** The part of the state that has been read through: its end, and the sum that it should now have. */
export interface Audit {
  end: string;
  sum: bigint;
}

/** What is stored under a key of the state. */
interface Found {
  readonly stateKey: Uint8Array;
  readonly bytes: Uint8Array | undefined;
  readonly record: StateRecord | undefined;
}

const count = z.int().min(0);
const headSchema = z.object({
  state: snapshotSchema,
  logBytes: count,
  floor: count,
  snapshots: z.array(snapshotSchema),
  repair: z
    .object({
      reason: z.enum(["behind", "damaged", "differs"]),
      snapshot: snapshotSchema.nullable(),
      cursor: z.custom<Uint8Array>(isBytes).nullable(),
      doneBytes: count,
    })
    .nullable(),
});

const EMPTY: Snapshot = { height: 0, hash: hashOfSum(0n), bytes: 0 };

/**
 * The machine's state, with its hash and its snapshots (K1, H1). A snapshot copies nothing: each record names the block
 * that wrote it, and one that a snapshot still needs is set aside when it is overwritten.
 */
export class StateStore {
  /** The last block that the state holds. */
  height: number;
  /** The log is kept from this height on. */
  floor: number;
  /** Oldest first. */
  snapshots: readonly Snapshot[];
  /** Set while the state must not be used. */
  repair: Repair | null;
  audit: Audit | undefined;
  /** A machine mostly writes what it has just read, which then need not be found and checked again. */
  private lastRead: Found | undefined;
  private sum: bigint;
  private bytes: number;
  /** How much log there is since the last snapshot. */
  private logBytes: number;
  private readonly buffer: WriteBuffer;
  private readonly snapshotBytes: number;

  constructor(buffer: WriteBuffer, snapshotBytes: number) {
    this.buffer = buffer;
    this.snapshotBytes = snapshotBytes;
    const head = buffer.getRecord(Keys.head, headSchema);
    const { height, hash, bytes } = head?.state ?? EMPTY;
    [this.height, this.sum, this.bytes] = [height, BigInt(`0x${hash}`), bytes];
    this.logBytes = head?.logBytes ?? 0;
    this.floor = head?.floor ?? 0;
    this.snapshots = head?.snapshots ?? [EMPTY];
    this.repair = head?.repair ?? null;
  }

  get hash(): string {
    return hashOfSum(this.sum);
  }

  get(key: Uint8Array): Uint8Array | undefined {
    this.lastRead = this.find(key, Keys.state(key));
    return this.lastRead.record?.value;
  }

  /** As of the call. The keys and values are views, which the caller must not keep or change. */
  range(start: Uint8Array, end: Uint8Array | undefined): Iterable<readonly [Uint8Array, StateRecord]> {
    const entries = this.buffer.range(Keys.state(start), end === undefined ? Keys.afterState : Keys.state(end));
    const store = this;
    return {
      *[Symbol.iterator]() {
        for (const [key, bytes] of entries) yield [key.subarray(1), store.open(key.subarray(1), bytes)];
      },
    };
  }

  /** A change by the next block. `undefined` deletes. */
  set(key: Uint8Array, value: Uint8Array | undefined): void {
    const stateKey = Keys.state(key);
    const { lastRead } = this;
    this.lastRead = undefined;
    const known = lastRead !== undefined && equalValues(lastRead.stateKey, stateKey);
    const { bytes: oldBytes, record: old } = known ? lastRead : this.find(key, stateKey);
    if (old === undefined && value === undefined) return;
    const latest = this.snapshots.at(-1)?.height ?? 0;
    if (old !== undefined && old.height <= latest) this.buffer.set(Keys.aside(latest, key), oldBytes);
    const [record, bytes] = value === undefined ? [] : packRecord(key, value, this.height + 1);
    this.buffer.set(stateKey, bytes);

    const change = (record?.fingerprint ?? 0n) - (old?.fingerprint ?? 0n);
    this.sum = addFingerprints(this.sum, change);
    if (this.audit && textOf(key) < this.audit.end) this.audit.sum = addFingerprints(this.audit.sum, change);
    this.bytes += (value ? key.length + value.length : 0) - (old ? key.length + old.value.length : 0);
  }

  /** K1: the heights of the snapshots follow from the log alone, so they are the same at every replica. */
  endBlock(logBytes: number): void {
    this.height++;
    this.logBytes += logBytes;
    // A larger state takes longer to fetch, so its snapshots must last longer.
    if (this.logBytes >= Math.max(this.snapshotBytes, this.bytes / 2)) {
      this.snapshots = [...this.snapshots, this.summary];
      this.logBytes = 0;
    }
    this.save();
  }

  /** K2: gives up the snapshots before `snapshot`, and the log that leads to it. */
  cutAt({ height }: Snapshot): void {
    if (height <= this.floor) return;
    this.floor = height;
    this.snapshots = this.snapshots.filter((snapshot) => snapshot.height >= height);
    this.save();
  }

  /** Takes the state out of use. That is written together with any half-applied block. */
  invalidate(reason: TransferReason): void {
    if (this.repair === null) this.setRepair({ reason, snapshot: null, cursor: new Uint8Array(), doneBytes: 0 });
  }

  setRepair(repair: Repair): void {
    this.repair = repair;
    this.audit = undefined;
    if (repair.snapshot !== null) this.snapshots = [];
    this.save();
  }

  /** The records are now those of `snapshot`. */
  restore(snapshot: Snapshot): void {
    [this.height, this.sum, this.bytes] = [snapshot.height, BigInt(`0x${snapshot.hash}`), snapshot.bytes];
    this.floor = snapshot.height;
    this.logBytes = 0;
    this.snapshots = [snapshot];
    this.repair = null;
    this.save();
  }

  /** Throws while the state must not be used. */
  check(): void {
    this.buffer.check();
    if (this.repair !== null) throw new StateUnavailable();
  }

  /** H2: every record is checked as it is read. */
  open(key: Uint8Array, bytes: Uint8Array): StateRecord {
    const record = unpackRecord(key, bytes);
    if (record !== undefined) return record;
    this.invalidate("damaged");
    throw new StateUnavailable();
  }

  private find(key: Uint8Array, stateKey: Uint8Array): Found {
    const bytes = this.buffer.get(stateKey);
    return { stateKey, bytes, record: bytes && this.open(key, bytes) };
  }

  private get summary(): Snapshot {
    return { height: this.height, hash: this.hash, bytes: this.bytes };
  }

  private save(): void {
    this.lastRead = undefined;
    const { summary: state, logBytes, floor, snapshots, repair } = this;
    this.buffer.setRecord(Keys.head, { state, logBytes, floor, snapshots, repair });
  }
}

/** What a use of a spoilt state fails with. */
export class StateUnavailable extends ReplicaError {
  constructor() {
    super("UNAVAILABLE", "This replica is fetching a good copy of the state. Use another meanwhile.");
  }
}
