import { headBytes, isSmallInteger, MAX_MESSAGE_DEPTH, measureOrThrow } from "./measure.js";
import { compareBytes, isList, type Value } from "./value.js";

/** Room for the envelopes that a node and a transport put around a protocol's message. */
const MAX_ENCODED_DEPTH = MAX_MESSAGE_DEPTH + 16;
const MAX_ENCODED_BYTES = 2 ** 30;

const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5 } as const;
const Simple = { false: 0xf4, true: 0xf5, null: 0xf6, float64: 0xfb } as const;

const utf8 = new TextEncoder();

/**
 * The canonical encoding of a value: two values are equal exactly when these bytes are. It is plain CBOR with the
 * shortest heads, keys sorted by their encoding, and a 64-bit float for every number but an integer in [-2^32, 2^32).
 * Throws `INVALID_VALUE` for anything that is not a `Value`, or nests more than 80 deep.
 */
export function encodeValue(value: Value): Uint8Array {
  const writer = new Writer(measureOrThrow(value, "The value", MAX_ENCODED_BYTES, MAX_ENCODED_DEPTH));
  writer.value(value);
  return writer.bytes;
}

class Writer {
  readonly bytes: Uint8Array;
  private at = 0;

  constructor(size: number) {
    this.bytes = new Uint8Array(size);
  }

  value(value: Value): void {
    if (value === null) this.bytes[this.at++] = Simple.null;
    else if (typeof value === "boolean") this.bytes[this.at++] = value ? Simple.true : Simple.false;
    else if (typeof value === "number") this.number(value);
    else if (typeof value === "string") this.string(Major.text, textBytes(value));
    else if (value instanceof Uint8Array) this.string(Major.bytes, value);
    else if (isList(value)) {
      this.head(Major.array, value.length);
      for (const item of value) this.value(item);
    } else {
      const entries = Object.entries(value).map(([key, item]) => ({ key: textBytes(key), item }));
      this.head(Major.map, entries.length);
      for (const { key, item } of entries.sort((a, b) => compareBytes(a.key, b.key))) {
        this.string(Major.text, key);
        this.value(item);
      }
    }
  }

  private number(value: number): void {
    if (!isSmallInteger(value)) {
      this.bytes[this.at] = Simple.float64;
      new DataView(this.bytes.buffer).setFloat64(this.at + 1, value);
      this.at += 9;
    } else if (value < 0) this.head(Major.negative, -1 - value);
    else this.head(Major.unsigned, value);
  }

  private string(major: number, content: Uint8Array): void {
    this.head(major, content.length);
    this.bytes.set(content, this.at);
    this.at += content.length;
  }

  private head(major: number, argument: number): void {
    const following = headBytes(argument) - 1;
    this.bytes[this.at++] = (major << 5) | (following === 0 ? argument : 24 + Math.log2(following));
    for (let i = following - 1; i >= 0; i--) this.bytes[this.at++] = argument >>> (8 * i);
  }
}

/** Keys and names are short ASCII, which this copies several times faster than a call into `TextEncoder`. */
function textBytes(text: string): Uint8Array {
  if (text.length > 64) return utf8.encode(text);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) {
    const unit = text.charCodeAt(i);
    if (unit >= 0x80) return utf8.encode(text);
    bytes[i] = unit;
  }
  return bytes;
}
