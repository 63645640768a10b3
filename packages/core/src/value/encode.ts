import { headBytes, isAscii, isSmallInteger, MAX_MESSAGE_DEPTH, measureOrThrow, SHORT_TEXT } from "./measure.js";
import { isBytes, isPlainRecord } from "./realms.js";
import { compareBytes, type Value } from "./value.js";

/** Room for the envelopes that a node and a transport put around a protocol's message. */
const MAX_ENCODED_DEPTH = MAX_MESSAGE_DEPTH + 16;
const MAX_ENCODED_BYTES = 2 ** 30;
/** A value that fits is checked and written in one walk. Any other is measured first. */
const SCRATCH_BYTES = 128 * 1024;

/** Up to here, a loop sorts keys sooner than `Array.sort` has set up its state. */
const FEW_KEYS = 8;

const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5 } as const;
const Simple = { false: 0xf4, true: 0xf5, null: 0xf6, float64: 0xfb } as const;

const utf8 = new TextEncoder();
/** Absent while it is in use, since a getter in the value may encode something else. */
let scratch: Uint8Array | undefined;

/**
 * The canonical encoding of a value: two values are equal exactly when these bytes are. It is plain CBOR with the
 * shortest heads, keys sorted by their encoding, and a 64-bit float for every number but an integer in [-2^32, 2^32).
 * Throws `INVALID_VALUE` for anything that is not a `Value`, or nests more than 80 deep.
 */
export function encodeValue(value: Value): Uint8Array {
  const quick = new Writer(scratch ?? new Uint8Array(SCRATCH_BYTES));
  scratch = undefined;
  const fits = quick.value(value, MAX_ENCODED_DEPTH);
  scratch = quick.bytes;
  if (fits) return quick.bytes.slice(0, quick.at);

  const exact = new Writer(new Uint8Array(measureOrThrow(value, "The value", MAX_ENCODED_BYTES, MAX_ENCODED_DEPTH)));
  exact.value(value, MAX_ENCODED_DEPTH);
  return exact.bytes;
}

/** Each method says whether what it was given is a `Value` and has fitted. */
class Writer {
  readonly bytes: Uint8Array;
  at = 0;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
  }

  value(value: unknown, depthLeft: number): boolean {
    if (typeof value === "string") return this.text(value);
    if (typeof value === "number") return this.number(value);
    if (typeof value === "boolean") return this.byte(value ? Simple.true : Simple.false);
    if (typeof value !== "object") return false;
    if (value === null) return this.byte(Simple.null);
    if (isBytes(value)) return this.string(Major.bytes, value);
    if (depthLeft === 0) return false;
    if (!Array.isArray(value)) return isPlainRecord(value) && this.record(value, depthLeft - 1);
    let fits = this.head(Major.array, value.length);
    for (let i = 0; fits && i < value.length; i++) fits = this.value(value[i], depthLeft - 1);
    return fits;
  }

  private record(record: Readonly<Record<string, unknown>>, depthLeft: number): boolean {
    const keys = sortKeys(Object.keys(record));
    let fits = this.head(Major.map, keys.length);
    for (let i = 0; fits && i < keys.length; i++) {
      const key = keys[i] as string;
      fits = key !== "__proto__" && this.text(key) && this.value(record[key], depthLeft);
    }
    return fits;
  }

  private number(value: number): boolean {
    if (isSmallInteger(value)) {
      return value < 0 ? this.head(Major.negative, -1 - value) : this.head(Major.unsigned, value);
    }
    if (!Number.isFinite(value) || this.at + 9 > this.bytes.length) return false;
    this.bytes[this.at] = Simple.float64;
    new DataView(this.bytes.buffer).setFloat64(this.at + 1, value);
    this.at += 9;
    return true;
  }

  /** It tries for ASCII first, whose length in bytes is known beforehand. */
  private text(text: string): boolean {
    const { bytes, at: start } = this;
    const { length } = text;
    if (!this.head(Major.text, length) || this.at + length > bytes.length) return false;
    const { at } = this;
    let copied = 0;
    if (length > SHORT_TEXT) copied = utf8.encodeInto(text, bytes.subarray(at, at + length)).read;
    else
      for (; copied < length && text.charCodeAt(copied) < 0x80; copied++) bytes[at + copied] = text.charCodeAt(copied);
    this.at = copied === length ? at + length : start;
    return copied === length || (!/\p{Surrogate}/u.test(text) && this.string(Major.text, utf8.encode(text)));
  }

  private string(major: number, content: Uint8Array): boolean {
    if (!this.head(major, content.length) || this.at + content.length > this.bytes.length) return false;
    this.bytes.set(content, this.at);
    this.at += content.length;
    return true;
  }

  private head(major: number, argument: number): boolean {
    if (argument < 24) return this.byte((major << 5) | argument);
    const following = headBytes(argument) - 1;
    let fits = this.byte((major << 5) | (24 + (following >> 1)));
    for (let i = following - 1; i >= 0; i--) fits = this.byte(argument >>> (8 * i));
    return fits;
  }

  private byte(byte: number): boolean {
    if (this.at >= this.bytes.length) return false;
    this.bytes[this.at++] = byte;
    return true;
  }
}

/** Puts keys in the order of their encodings. For ASCII that needs no encoding. */
function sortKeys(keys: string[]): string[] {
  if (keys.every(isAscii)) return keys.length <= FEW_KEYS ? insertionSort(keys) : keys.sort(compareAscii);
  const encoded = keys.map((key) => ({ key, bytes: utf8.encode(key) }));
  return encoded.sort((a, b) => compareBytes(a.bytes, b.bytes)).map(({ key }) => key);
}

function compareAscii(a: string, b: string): number {
  return a.length - b.length || (a < b ? -1 : 1);
}

function insertionSort(keys: string[]): string[] {
  for (let i = 1; i < keys.length; i++) {
    const key = keys[i] as string;
    let at = i;
    for (; at > 0 && compareAscii(keys[at - 1] as string, key) > 0; at--) keys[at] = keys[at - 1] as string;
    keys[at] = key;
  }
  return keys;
}
