import type { Value } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import type { z } from "zod";
import type { Storage } from "../api.js";
import { textOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { causedBy, ReplicaError } from "../errors.js";
import { MAX_UNSYNCED_BYTES } from "../limits.js";
import { type Change, ChangeSet, type Entry, withChanges } from "./change-set.js";
import { type DirectReads, directReadsOf } from "./direct-reads.js";
import { packValue, unpackValue } from "./record.js";

/** Roughly what a change takes in memory beside its bytes. */
const CHANGE_OVERHEAD_BYTES = 256;

/** The changes of one write, and who waits for it. */
class PendingWrite {
  readonly changes = new ChangeSet();
  readonly waiters: (() => void)[] = [];
  bytes = 0;

  add(change: Change): void {
    this.changes.add(change);
    this.bytes += change.key.length + (change.value?.length ?? 0) + CHANGE_OVERHEAD_BYTES;
  }
}

/**
 * The storage, as it will be once every change so far is on disk. Changes gather until someone needs them durable, and
 * then share one write. Only one write is under way at a time: a later one must not land if an earlier one failed.
 *
 * A vote needs only the log, which can go ahead of the rest (C4). So the disk always holds all that there was at one
 * moment, and a log that may be newer.
 */
export class WriteBuffer {
  private log = new PendingWrite();
  /** Where both have a key, this has the later change. */
  private rest = new PendingWrite();
  private writing: PendingWrite | undefined;
  private written: Promise<void> = Promise.resolve();
  private failure: ReplicaError | undefined;
  private readonly storage: Storage;
  private readonly direct: DirectReads;
  private readonly failed: (error: ReplicaError) => void;
  private readonly context: Pick<ReplicaContext, "clock" | "trace">;
  private writingSince = 0;

  constructor(
    storage: Storage,
    context: Pick<ReplicaContext, "clock" | "trace">,
    failed: (error: ReplicaError) => void,
  ) {
    this.context = context;
    this.storage = storage;
    this.direct = directReadsOf(storage);
    this.failed = failed;
  }

  /** Whether the disk is so far behind that nothing more should be asked of it. */
  get full(): boolean {
    return this.log.bytes + this.rest.bytes + (this.writing?.bytes ?? 0) >= MAX_UNSYNCED_BYTES;
  }

  /** Whether so much has gathered that it should be written now, before the buffer is full. */
  get heavy(): boolean {
    return this.full || this.rest.bytes >= MAX_UNSYNCED_BYTES / 4;
  }

  /** What waits to be written beside the log. */
  get stateBytes(): number {
    return this.rest.bytes;
  }

  /** For how long the write that is under way has been. */
  get stalledMs(): number {
    return this.writing === undefined ? 0 : this.context.clock.now() - this.writingSince;
  }

  get(key: Uint8Array): Uint8Array | undefined {
    const change = this.unsynced(textOf(key));
    return change === undefined ? this.reading(() => this.storage.get(key)) : change.value;
  }

  /** The latest change of a key, unless it is on disk. */
  unsynced(text: string): Change | undefined {
    return this.rest.changes.get(text) ?? this.log.changes.get(text) ?? this.writing?.changes.get(text);
  }

  /** The value of a key with no unsynced change. It holds only until the next read. */
  lendStored(key: Uint8Array): Uint8Array | undefined {
    return this.reading(() => this.direct.lend(key));
  }

  /** The entries from `start` up to `end`, as they are now: later changes do not show, wherever the entries are held. */
  range(start: Uint8Array, end: Uint8Array): Iterable<Entry> {
    return this.withUnsynced(start, end, () => this.storage.range(start, end));
  }

  /** Like `range`, but a value that would have to be copied is given as empty. */
  keys(start: Uint8Array, end: Uint8Array): Iterable<Entry> {
    return this.withUnsynced(start, end, () => this.direct.keys(start, end));
  }

  /** `undefined` deletes. The caller gives up both arrays. */
  set(key: Uint8Array, value: Uint8Array | undefined): void {
    this.add({ text: textOf(key), key, value });
  }

  /** Like `set`, for a caller that has the key's text. */
  add(change: Change): void {
    this.rest.add(change);
  }

  /** Like `set`, for what a vote may stand on. */
  setInLog(key: Uint8Array, value: Uint8Array | undefined): void {
    const change = { text: textOf(key), key, value };
    if (this.rest.changes.get(change.text) !== undefined) this.rest.changes.add(change);
    this.log.add(change);
  }

  getRecord<T>(key: Uint8Array, schema: z.ZodType<T>): T | undefined {
    const bytes = this.get(key);
    if (bytes === undefined) return undefined;
    const parsed = tryParse(schema, unpackValue(bytes));
    if (parsed === undefined) throw this.damaged("a record cannot be read");
    return parsed;
  }

  setRecord(key: Uint8Array, record: Value): void {
    this.set(key, packValue(record));
  }

  /** Calls `done` once every change so far is durable, and never if that fails. */
  sync(done: () => void): void {
    this.rest.waiters.push(done);
    this.write();
  }

  /** Like `sync`, but only for the changes of `setInLog`. */
  syncLog(done: () => void): void {
    this.log.waiters.push(done);
    this.write();
  }

  /** Like `sync`, but it causes no write if there is nothing to write, and may then call `done` at once. */
  whenDurable(done: () => void): void {
    if (this.hasChanges) this.sync(done);
    else if (this.writing !== undefined) this.writing.waiters.push(done);
    else if (this.failure === undefined) done();
  }

  /** Whether there are changes that no write will take unless `sync` is called. */
  get dirty(): boolean {
    return this.hasChanges && this.rest.waiters.length === 0;
  }

  private get hasChanges(): boolean {
    return this.log.changes.size > 0 || this.rest.changes.size > 0;
  }

  /** Gives up what is unwritten, and all later work. Returns the first failure. */
  fail(error: ReplicaError): ReplicaError {
    if (this.failure === undefined) {
      this.failure = error;
      this.failed(error);
    }
    return this.failure;
  }

  /** Fails, because what the storage holds cannot be right. */
  damaged(what: string): ReplicaError {
    return this.fail(new ReplicaError("STORAGE_FAILED", `The storage is damaged: ${what}.`));
  }

  /** Throws the failure, if there was one. A user's function may have caught it. */
  check(): void {
    if (this.failure !== undefined) throw this.failure;
  }

  /** Writes what is left, unless there has been a failure, and closes the storage. */
  async close(): Promise<void> {
    // A machine may call this from `apply`, so let its slice end first.
    await this.written;
    if (this.dirty) this.sync(() => {});
    while (this.writing !== undefined && this.failure === undefined) await this.written;
    await this.storage.close();
  }

  private write(): void {
    if (this.writing !== undefined || this.failure !== undefined) return;
    const pending = this.takePending();
    if (pending === undefined) return;
    this.writing = pending;
    this.writingSince = this.context.clock.now();
    const changes = Array.from(pending.changes.values(), ({ key, value }) => [key, value] as const);
    this.written = new Promise<void>((resolve) => resolve(this.storage.write(changes))).then(
      () => {
        this.context.trace({ type: "synced", waitedMs: this.stalledMs });
        this.writing = undefined;
        if (this.failure === undefined) for (const done of pending.waiters) done();
        this.write();
      },
      (cause: unknown) => void this.fail(causedBy("STORAGE_FAILED", "The storage could not be written", cause)),
    );
  }

  /** What the next write holds, if anybody waits for one. */
  private takePending(): PendingWrite | undefined {
    const { log, rest } = this;
    if (log.waiters.length + rest.waiters.length === 0) return undefined;
    this.log = new PendingWrite();
    if (rest.waiters.length === 0) return log;
    this.rest = new PendingWrite();
    for (const change of log.changes.values())
      if (rest.changes.get(change.text) === undefined) rest.changes.add(change);
    rest.waiters.unshift(...log.waiters);
    rest.bytes += log.bytes;
    return rest;
  }

  private withUnsynced(start: Uint8Array, end: Uint8Array, read: () => Iterable<Entry>): Iterable<Entry> {
    const [low, high] = [textOf(start), textOf(end)];
    if (low >= high) return [];
    let entries: Iterable<Entry> = { [Symbol.iterator]: () => this.stored(read) };
    for (const pending of [this.writing, this.log, this.rest]) {
      if (pending !== undefined) entries = withChanges(entries, pending.changes.between(low, high));
    }
    return entries;
  }

  private *stored(read: () => Iterable<Entry>): Generator<Entry> {
    try {
      yield* read();
    } catch (cause) {
      throw this.unreadable(cause);
    }
  }

  private reading<T>(read: () => T): T {
    try {
      return read();
    } catch (cause) {
      throw this.unreadable(cause);
    }
  }

  private unreadable(cause: unknown): ReplicaError {
    return this.fail(causedBy("STORAGE_FAILED", "The storage could not be read", cause));
  }
}
