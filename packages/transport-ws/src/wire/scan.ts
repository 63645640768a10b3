import { isUtf8 } from "node:buffer";
import { Cost } from "../limits.js";

/** How much decoding some bytes may cost. */
export interface Budget {
  /** Levels of arrays and maps. */
  readonly depth: number;
  /** Values and keys, in all. */
  readonly items: number;
  /** Text strings, byte strings, arrays and maps, in all. */
  readonly objects: number;
}

/** What is wrong with some bytes. It is returned, not thrown, so that garbage is cheap to refuse. */
export type Flaw =
  | "truncated"
  | "tag"
  | "unsupported-item"
  | "not-canonical"
  | "too-deep"
  | "too-many-items"
  | "too-many-objects"
  | "invalid-utf8"
  | "bad-key"
  | "key-order";

/** Where a text string lies: its head from `head`, and its content from `start` to `end`. */
export interface TextSpan {
  readonly head: number;
  readonly start: number;
  readonly end: number;
}

const Major = { unsigned: 0, negative: 1, bytes: 2, text: 3, array: 4, map: 5, tag: 6, simple: 7 } as const;
const Simple = { false: 0xf4, null: 0xf6, float64: 0xfb } as const;
/** The least argument that needs 1, 2 and 4 bytes after the first. */
const LEAST_ARGUMENT = [24, 2 ** 8, 2 ** 16] as const;
const PROTO_KEY = new TextEncoder().encode("\x69__proto__");
/** Up to here, a loop finds that text is ASCII sooner than a call into the runtime returns. */
const SHORT_TEXT_BYTES = 64;

/**
 * Checks that `bytes` are canonical encodings of values, one after another, and nothing else. cbor-x acts on every tag
 * and mends what is wrong without a word, so it is only given bytes that pass. Takes linear time and builds no value.
 * Gives the flaw, or else the text strings that begin with U+FEFF, which need care when they are decoded.
 */
export function scan(bytes: Uint8Array, budget: Budget): Flaw | TextSpan[] {
  const scanner = new Scanner(bytes, 0, budget);
  while (scanner.at < bytes.length) {
    const flaw = scanner.item(budget.depth);
    if (flaw) return flaw;
  }
  return scanner.marked;
}

/** `scan`, one item at a time from `at` on. It is of no more use once it has found a flaw. */
export class Scanner {
  readonly marked: TextSpan[] = [];
  at: number;
  items = 0;
  objects = 0;
  textBytes = 0;
  private readonly bytes: Uint8Array;
  private readonly budget: Omit<Budget, "depth">;
  private view: DataView | undefined;

  constructor(bytes: Uint8Array, at: number, budget: Omit<Budget, "depth">) {
    this.bytes = bytes;
    this.at = at;
    this.budget = budget;
  }

  /** The work done so far, as it counts against a peer's rate. Byte strings are skipped, and cost next to nothing. */
  get cost(): number {
    return this.items * Cost.item + this.objects * Cost.object + this.textBytes;
  }

  /** Reads the head, known to be sound, of a text string, an array or a map. */
  enter(): { readonly kind: "text" | "array" | "map"; readonly length: number } {
    const first = this.bytes[this.at++] as number;
    const kind = first >> 5 === Major.text ? "text" : first >> 5 === Major.map ? "map" : "array";
    return { kind, length: this.argument(first & 0x1f) as number };
  }

  /** Keys must strictly rise, which rules out duplicates with no set to remember them in. */
  key(previousAt: number | undefined): Flaw | undefined {
    const { bytes, at } = this;
    if (at < bytes.length && (bytes[at] as number) >> 5 !== Major.text) return "bad-key";
    const flaw = this.item(0);
    if (flaw) return flaw;
    const length = this.at - at;
    if (compareItems(bytes, at, PROTO_KEY, 0, length) === 0) return "bad-key";
    return previousAt !== undefined && compareItems(bytes, at, bytes, previousAt, length) <= 0
      ? "key-order"
      : undefined;
  }

  item(depthLeft: number): Flaw | undefined {
    const head = this.at;
    const first = this.bytes[this.at++];
    if (first === undefined) return "truncated";
    if (++this.items > this.budget.items) return "too-many-items";
    const major = first >> 5;
    if (major === Major.tag) return "tag";
    if (major === Major.simple) return this.simple(first);

    const argument = this.argument(first & 0x1f);
    if (typeof argument === "string") return argument;
    if (major === Major.unsigned || major === Major.negative) return undefined;

    if (++this.objects > this.budget.objects) return "too-many-objects";
    if (argument > this.bytes.length - this.at) return "truncated";
    if (major === Major.bytes || major === Major.text) {
      this.at += argument;
      return major === Major.text ? this.text(head, this.at - argument, this.at) : undefined;
    }
    if (depthLeft === 0) return "too-deep";
    return major === Major.array ? this.elements(argument, depthLeft - 1) : this.entries(argument, depthLeft - 1);
  }

  private argument(info: number): number | Flaw {
    if (info < 24) return info;
    // This leaves out 8-byte arguments, which cbor-x reads as bigints, and indefinite lengths.
    const least = LEAST_ARGUMENT[info - 24];
    if (least === undefined) return "unsupported-item";
    const end = this.at + (1 << (info - 24));
    if (end > this.bytes.length) return "truncated";
    let argument = 0;
    while (this.at < end) argument = argument * 256 + (this.bytes[this.at++] as number);
    return argument < least ? "not-canonical" : argument;
  }

  private simple(first: number): Flaw | undefined {
    if (first >= Simple.false && first <= Simple.null) return undefined;
    if (first !== Simple.float64) return "unsupported-item";
    if (this.at + 8 > this.bytes.length) return "truncated";
    this.view ??= new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length);
    const value = this.view.getFloat64(this.at);
    this.at += 8;
    if (!Number.isFinite(value)) return "unsupported-item";
    return Number.isInteger(value) && value >= -(2 ** 32) && value < 2 ** 32 ? "not-canonical" : undefined;
  }

  private text(head: number, start: number, end: number): Flaw | undefined {
    const { bytes } = this;
    this.textBytes += end - start;
    if (end - start <= SHORT_TEXT_BYTES) {
      let bits = 0;
      for (let i = start; i < end; i++) bits |= bytes[i] as number;
      if (bits < 0x80) return undefined;
    }
    if (!isUtf8(bytes.subarray(start, end))) return "invalid-utf8";
    if (bytes[start] === 0xef && bytes[start + 1] === 0xbb && bytes[start + 2] === 0xbf) {
      this.marked.push({ head, start, end });
    }
    return undefined;
  }

  private elements(count: number, depthLeft: number): Flaw | undefined {
    let flaw: Flaw | undefined;
    for (let i = 0; i < count && !flaw; i++) flaw = this.item(depthLeft);
    return flaw;
  }

  private entries(count: number, depthLeft: number): Flaw | undefined {
    let flaw: Flaw | undefined;
    let previousAt: number | undefined;
    for (let i = 0; i < count && !flaw; i++) {
      const keyAt = this.at;
      flaw = this.key(previousAt) ?? this.item(depthLeft);
      previousAt = keyAt;
    }
    return flaw;
  }
}

/** Orders two encoded strings. If their lengths differ so do their heads, so this stops inside both. */
function compareItems(a: Uint8Array, aStart: number, b: Uint8Array, bStart: number, aLength: number): number {
  for (let i = 0; i < aLength; i++) {
    const difference = (a[aStart + i] as number) - (b[bStart + i] as number);
    if (difference !== 0) return difference;
  }
  return 0;
}
