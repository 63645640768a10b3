import { Buffer } from "node:buffer";
import { encodeValue } from "@nic/core";
import { digestOf } from "../block.js";
import { decodeValue } from "../decode.js";
import { CHUNK_BYTES, RECORD_BYTES, SLICE_BYTES } from "../limits.js";
import type { Entry } from "./change-set.js";
import { Keys } from "./keys.js";
import { unpackRecord } from "./record.js";
import type { StateStore } from "./state-store.js";
import type { WriteBuffer } from "./write-buffer.js";

/** A run of a snapshot's entries. Where it ends follows from where it starts, so every replica cuts the same one. */
export interface Chunk {
  /** The keys and values in turn, encoded as one list. */
  readonly data: Uint8Array;
  readonly digest: Uint8Array;
  /** Where the next one starts, or `null` after the last. */
  readonly next: Uint8Array | null;
}

/** The first key after `key`. */
export function after(key: Uint8Array): Uint8Array {
  return Buffer.concat([key, Uint8Array.of(0)]);
}

/** The entries of a chunk whose digest f+1 members have vouched for. */
export function entriesOf(data: Uint8Array): Entry[] {
  const items = decodeValue(data) as Uint8Array[];
  return items.flatMap((key, i): Entry[] => (i % 2 === 0 ? [[key, items[i + 1] as Uint8Array]] : []));
}

class ChunkBuilder {
  private readonly items: Uint8Array[] = [];
  private bytes = 0;

  /** Returns the chunk if this entry completes it. */
  add(key: Uint8Array, value: Uint8Array): Chunk | undefined {
    this.items.push(key, value);
    this.bytes += key.length + value.length + RECORD_BYTES;
    return this.bytes >= CHUNK_BYTES ? this.end(after(key)) : undefined;
  }

  end(next: Uint8Array | null): Chunk {
    const data = encodeValue(this.items);
    return { data, digest: digestOf(data), next };
  }
}

/** What a replica that is fetching the snapshot of `height` holds from `start` on, if that could be a chunk of it. */
export function ownChunk(buffer: WriteBuffer, height: number, start: Uint8Array): Chunk | undefined {
  const builder = new ChunkBuilder();
  for (const [stateKey, bytes] of buffer.range(Keys.state(start), Keys.afterState)) {
    const key = stateKey.subarray(1);
    const record = unpackRecord(key, bytes);
    if (record === undefined || record.height > height) return undefined;
    const chunk = builder.add(key, record.value);
    if (chunk !== undefined) return chunk;
  }
  return builder.end(null);
}

/** Reads one chunk of a snapshot. It may have to pass over many newer records, so it works in slices. */
export class ChunkReader {
  chunk: Chunk | undefined;
  private cursor: Uint8Array;
  private readonly builder = new ChunkBuilder();
  private readonly height: number;

  constructor(height: number, start: Uint8Array) {
    this.height = height;
    this.cursor = start;
  }

  /** Returns how much work that was, in bytes. The store must still hold the snapshot. */
  readSlice(buffer: WriteBuffer, store: StateStore): number {
    // A key's value as of the snapshot is still in the state, or was set aside since. Only one can be old enough.
    const sources = [unprefixed(buffer.range(Keys.state(this.cursor), Keys.afterState), 1)];
    for (const { height } of store.snapshots.filter((snapshot) => snapshot.height >= this.height)) {
      const aside = buffer.range(Keys.aside(height, this.cursor), Keys.aside(height + 1));
      sources.push(unprefixed(aside, Keys.aside(height).length));
    }

    let work = 0;
    for (const [key, bytes] of merged(sources)) {
      if (work >= SLICE_BYTES && Buffer.compare(key, this.cursor) > 0) {
        this.cursor = key;
        return work;
      }
      this.cursor = key;
      work += key.length + bytes.length + RECORD_BYTES;
      const { height, value } = store.open(key, bytes);
      if (height <= this.height) this.chunk = this.builder.add(key, value);
      if (this.chunk !== undefined) return work;
    }
    this.chunk = this.builder.end(null);
    return work;
  }
}

function* unprefixed(entries: Iterable<Entry>, prefixBytes: number): Generator<Entry, undefined> {
  for (const [key, value] of entries) yield [key.subarray(prefixBytes), value];
}

function* merged(sources: readonly Generator<Entry, undefined>[]): Generator<Entry> {
  try {
    const heads = sources.map((source) => source.next().value);
    for (;;) {
      let least: Entry | undefined;
      for (const head of heads) if (head && (!least || Buffer.compare(head[0], least[0]) < 0)) least = head;
      if (least === undefined) return;
      yield least;
      const at = heads.indexOf(least);
      heads[at] = sources[at]?.next().value;
    }
  } finally {
    for (const source of sources) source.return(undefined);
  }
}
