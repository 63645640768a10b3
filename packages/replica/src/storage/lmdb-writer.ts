import { closeSync, openSync } from "node:fs";
import { platform } from "node:process";
import type { Storage } from "../api.js";
import { freeBytesAt, growTo, growWithHole } from "./files.js";
import { type Database, syncDatabase } from "./lmdb-file.js";
import type { Place } from "./place.js";

type Changes = Parameters<Storage["write"]>[0];

/** The longest key that LMDB takes with its default page size. */
const MAX_LMDB_KEY_BYTES = 1978;

/** The file grows in steps of this size, and keeps at least one free for LMDB's own records. */
const GROWTH_BYTES = 128 * 1024;

/** The most that is set aside for the copies of pages that one write changes. Most of those go to freed pages. */
const MAX_COPIED_BYTES = 8 * 2 ** 20;

/**
 * Zeros cost as much to write as data. So a step larger than the first leaves a hole, which takes no space, while the
 * disk has more than the second to spare.
 */
const HOLE = { aboveBytes: 2 ** 19, spareBytes: 2 ** 30 } as const;

/** Makes a database's writes durable, and notes each in its place. */
export class LmdbWriter {
  private readonly database: Database;
  private readonly file: string;
  private readonly descriptor: number;
  private readonly place: Place;
  private readonly pageBytes: number;
  private readonly pending = new Set<Promise<void>>();
  private committing = 0;
  /** What the pending writes may add to the file. */
  private pendingBytes = 0;
  private fileBytes = 0;
  /** The latest transaction that our own writes can explain. */
  private explained: number;

  constructor(database: Database, file: string, place: Place) {
    this.database = database;
    this.file = file;
    this.place = place;
    this.pageBytes = (database.getStats() as { pageSize: number }).pageSize;
    this.explained = database.env.info().lastTxnId;
    this.descriptor = openSync(file, "a");
  }

  write(changes: Changes): Promise<void> {
    const written = this.writeAndNote(changes).finally(() => this.pending.delete(written));
    this.pending.add(written);
    return written;
  }

  /** Waits for the pending writes. */
  async close(): Promise<void> {
    await Promise.allSettled(this.pending);
    closeSync(this.descriptor);
  }

  private async writeAndNote(changes: Changes): Promise<void> {
    // LMDB would refuse such a key halfway through the batch, and commit the rest.
    if (changes.some(([key]) => key.length === 0 || key.length > MAX_LMDB_KEY_BYTES)) {
      throw new RangeError(`A key must take 1 to ${MAX_LMDB_KEY_BYTES} bytes.`);
    }
    const bytes = this.reserve(changes, (this.progress().lastPageNumber + 1) * this.pageBytes);
    this.pendingBytes += bytes;
    this.explained++;
    this.committing++;
    try {
      await this.commit(changes);
    } finally {
      this.pendingBytes -= bytes;
      this.committing--;
    }
    const { lastTxnId } = this.progress();
    if (this.committing === 0) this.explained = lastTxnId;
    // A later write may be visible before it is on disk.
    const durable = this.committing === 0 ? lastTxnId : lastTxnId - 1;
    // On macOS LMDB has the drive flush its cache after the pages, but not after the root.
    if (platform === "darwin") await syncDatabase(this.database);
    await this.place.advance(durable);
  }

  /** How far the database is. Throws if someone else has written to it, which only a lost lock allows. */
  private progress(): ReturnType<Database["env"]["info"]> {
    const info = this.database.env.info();
    if (info.lastTxnId > this.explained) throw new Error("Another process has written to data.mdb.");
    return info;
  }

  /**
   * Takes the space that `changes` are likely to need, and returns how much that is. So a full disk shows here, as an
   * ordinary error, and not in LMDB, which prints to standard error. On Windows LMDB sets the file's length itself.
   */
  private reserve(changes: Changes, usedBytes: number): number {
    if (platform === "win32") return 0;
    const added = changes.reduce((sum, [key, value]) => sum + key.length + (value?.length ?? 0), 0);
    const copied = Math.min(2 * changes.length * this.pageBytes, usedBytes, MAX_COPIED_BYTES);
    // Pages may be half empty.
    const bytes = 2 * added + copied;
    const wanted = (Math.ceil((usedBytes + this.pendingBytes + bytes) / GROWTH_BYTES) + 1) * GROWTH_BYTES;
    if (wanted <= this.fileBytes) return bytes;
    const isLarge = wanted - Math.max(this.fileBytes, usedBytes) > HOLE.aboveBytes;
    if (isLarge && freeBytesAt(this.file) > HOLE.spareBytes + bytes) growWithHole(this.descriptor, wanted);
    else growTo(this.descriptor, wanted);
    this.fileBytes = wanted;
    return bytes;
  }

  private async commit(changes: Changes): Promise<void> {
    const { database } = this;
    try {
      await database.batch(() => {
        for (const [key, value] of changes)
          void (value === undefined ? database.remove(key) : database.put(key, value));
      });
    } catch (error) {
      // The cause, such as a full disk, comes as a second promise.
      await (error as { commitError?: Promise<never> }).commitError;
      throw error;
    }
  }
}
