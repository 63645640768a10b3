import { Buffer } from "node:buffer";
import { isBytes } from "@nic/core/internal";
import { z } from "zod";
import type { TransferReason } from "../api.js";
import { textOf } from "../block.js";
import { ReplicaError } from "../errors.js";
import { type Snapshot, snapshotSchema } from "../messages.js";
import { type Change, ChangeSet, withChanges } from "./change-set.js";
import { SumChange } from "./fingerprint.js";
import { Keys } from "./keys.js";
import { hashOfSum, packRecord, readRecord, type StateRecord, unpackRecord } from "./record.js";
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

/** A change of a record, with the fingerprint that it had before its block. */
interface RecordChange extends Change {
  readonly before: string | undefined;
}

/** What is under a key of the state. */
interface Found {
  readonly text: string;
  readonly stateKey: Uint8Array;
  /** The key's change by the next block, if it has one. */
  readonly drafted: RecordChange | undefined;
  /** Its value may only be lent by the storage, and is then of no use after the next read. */
  readonly record: StateRecord | undefined;
  /** Of the key and the value together, or 0. */
  readonly size: number;
  /** The record's bytes, if the latest snapshot needs them and they were cheap to copy. */
  readonly copy: Uint8Array | undefined;
}

/** What the next block has changed so far. Only the machine sees it. */
export class Draft {
  readonly records = new ChangeSet<RecordChange>();
  /** The overwritten records that the latest snapshot needs, under their new keys. */
  readonly setAside: (readonly [key: Uint8Array, bytes: Uint8Array | undefined])[] = [];
  readonly sum = new SumChange();
  addedBytes = 0;
  /** A machine mostly writes what it has just read, which then need not be found and checked again. */
  lastRead: Found | undefined;
}

/** Up to here, to copy a record in case it is overwritten costs less than to read it again then. */
const CHEAP_COPY_BYTES = 1024;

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
  /** A new one takes its place when its block ends, or when the state is taken out of use. */
  draft = new Draft();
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

  /** The value as of the last block, or with the changes of `draft`. It holds only until the next read. */
  get(key: Uint8Array, draft?: Draft): Uint8Array | undefined {
    const found = this.find(key, draft);
    if (draft !== undefined) draft.lastRead = found;
    return found.record?.value;
  }

  /** As of the call. The keys and values are views, which the caller must not keep or change. */
  range(start: Uint8Array, end: Uint8Array | undefined, draft?: Draft): Iterable<readonly [Uint8Array, StateRecord]> {
    const [low, high] = [Keys.state(start), end === undefined ? Keys.afterState : Keys.state(end)];
    const entries = withChanges(this.buffer.range(low, high), draft?.records.between(textOf(low), textOf(high)) ?? []);
    const store = this;
    return {
      *[Symbol.iterator]() {
        for (const [key, bytes] of entries) yield [key.subarray(1), store.open(key.subarray(1), bytes)];
      },
    };
  }

  /** A change by the next block, which goes into the draft. `undefined` deletes. */
  set(key: Uint8Array, value: Uint8Array | undefined): void {
    const { draft } = this;
    const { lastRead } = draft;
    draft.lastRead = undefined;
    const isKnown = lastRead !== undefined && isStateKeyOf(key, lastRead.stateKey);
    const { text, stateKey, drafted, record: old, size, copy } = isKnown ? lastRead : this.find(key, draft);
    if (old === undefined && value === undefined) return;
    const latest = this.latestSnapshot;
    if (old !== undefined && old.height <= latest) {
      draft.setAside.push([Keys.aside(latest, key), copy ?? this.buffer.get(stateKey)]);
    }
    const packed = value && packRecord(key, value, this.height + 1);
    const before = drafted === undefined ? old?.fingerprint : drafted.before;
    draft.records.add({ text, key: stateKey, value: packed?.[1], before });
    draft.sum.replace(old?.fingerprint, packed?.[0].fingerprint);
    draft.addedBytes += (value ? key.length + value.length : 0) - size;
  }

  /** Makes the draft the state. The snapshots' heights follow from the log alone, so all replicas pick the same (K1). */
  endBlock(logBytes: number, isHandover = false): void {
    this.commitDraft();
    this.height++;
    this.logBytes += logBytes;
    // A larger state takes longer to fetch, so its snapshots must last longer.
    if (isHandover || this.logBytes >= Math.max(this.snapshotBytes, this.bytes / 2)) {
      this.snapshots = [...this.snapshots, this.summary];
      this.logBytes = 0;
    }
    this.save();
  }

  /** Gives up the snapshots before `snapshot`, and the log that leads to it (K2). */
  cutAt({ height }: Snapshot): void {
    if (height <= this.floor) return;
    this.floor = height;
    this.snapshots = this.snapshots.filter((snapshot) => snapshot.height >= height);
    this.save();
  }

  /** Takes the state out of use. A block that is partly applied is dropped. */
  invalidate(reason: TransferReason): void {
    if (this.repair === null) this.setRepair({ reason, snapshot: null, cursor: new Uint8Array(), doneBytes: 0 });
  }

  setRepair(repair: Repair): void {
    this.repair = repair;
    this.audit = undefined;
    this.draft = new Draft();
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
    this.draft = new Draft();
    this.save();
  }

  /** Throws while the state must not be used. */
  check(): void {
    this.buffer.check();
    if (this.repair !== null) throw new StateUnavailable();
  }

  /** Checks a record from the storage against its fingerprint. Damage takes the state out of use (H2). */
  open(key: Uint8Array, bytes: Uint8Array): StateRecord {
    const record = unpackRecord(key, bytes);
    if (record !== undefined) return record;
    this.invalidate("damaged");
    throw new StateUnavailable();
  }

  private find(key: Uint8Array, draft: Draft | undefined): Found {
    const stateKey = Keys.state(key);
    const text = textOf(stateKey);
    const drafted = draft?.records.get(text);
    const change = drafted ?? this.buffer.unsynced(text);
    const bytes = change === undefined ? this.buffer.lendStored(stateKey) : change.value;
    const record = bytes && (change === undefined ? this.open(key, bytes) : readRecord(bytes));
    const isNeeded = draft !== undefined && record !== undefined && record.height <= this.latestSnapshot;
    const copy = isNeeded && bytes && bytes.length <= CHEAP_COPY_BYTES ? Buffer.from(bytes) : undefined;
    return { text, stateKey, drafted, record, size: record ? key.length + record.value.length : 0, copy };
  }

  private get latestSnapshot(): number {
    return this.snapshots.at(-1)?.height ?? 0;
  }

  private commitDraft(): void {
    const { draft, audit, buffer } = this;
    this.draft = new Draft();
    // The audit may have moved on since the block began, so only now is it known which changes lie behind it.
    const auditEnd = audit ? textOf(Keys.state(new Uint8Array())) + audit.end : "";
    const audited = new SumChange();
    for (const change of draft.records.values()) {
      buffer.add(change);
      if (change.text < auditEnd) audited.replace(change.before, change.value && readRecord(change.value).fingerprint);
    }
    for (const [key, bytes] of draft.setAside) buffer.set(key, bytes);
    this.sum = draft.sum.appliedTo(this.sum);
    if (audit) audit.sum = audited.appliedTo(audit.sum);
    this.bytes += draft.addedBytes;
  }

  private get summary(): Snapshot {
    return { height: this.height, hash: this.hash, bytes: this.bytes };
  }

  private save(): void {
    const { summary: state, logBytes, floor, snapshots, repair } = this;
    this.buffer.setRecord(Keys.head, { state, logBytes, floor, snapshots, repair });
  }
}

function isStateKeyOf(key: Uint8Array, stateKey: Uint8Array): boolean {
  if (stateKey.length !== 1 + key.length) return false;
  for (let i = 0; i < key.length; i++) if (key[i] !== stateKey[1 + i]) return false;
  return true;
}

/** What a use of the state fails with while it is being replaced. */
export class StateUnavailable extends ReplicaError {
  constructor() {
    super("UNAVAILABLE", "This replica is fetching a good copy of the state. Use another meanwhile.");
  }
}
