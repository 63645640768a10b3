import type { Value } from "@nic/core";

/** As deep as `valueSchema` lets a value nest. */
export const MAX_DEPTH = 32;
const SHORT_TEXT_BYTES = 8;

interface Budget {
  objects: number;
}

const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/**
 * Reverses `encodeValue`, or gives `undefined` for bytes that hold no `Value`. Every replica must read a faulty member's
 * bytes alike, on any runtime and in time linear in their length. A general CBOR decoder, with its tags, does not.
 * Each array, object and byte string is taken off `budget`, and there is no value if that runs out.
 */
export function decodeValue(
  bytes: Uint8Array,
  budget: Budget = { objects: bytes.length },
  byteStrings: "copy" | "borrow" = "copy",
): Value | undefined {
  const reader = new Reader(bytes, budget, byteStrings === "borrow");
  try {
    const value = reader.value(MAX_DEPTH);
    return reader.at === bytes.length ? value : undefined;
  } catch (error) {
    // The second is how `TextDecoder` refuses, perhaps from another realm. Anything else, such as a failed allocation,
    // is not the bytes' fault.
    if (error instanceof NotAValue || (error as Error).name === "TypeError") return undefined;
    throw error;
  }
}

class NotAValue extends Error {}

class Reader {
  at = 0;
  private readonly bytes: Uint8Array;
  private readonly budget: Budget;
  private readonly borrows: boolean;

  constructor(bytes: Uint8Array, budget: Budget, borrows: boolean) {
    this.borrows = borrows;
    this.budget = budget;
    this.bytes = bytes;
  }

  value(depthLeft: number): Value {
    const head = this.byte();
    const major = head >> 5;
    const info = head & 31;
    if (major === 7) return this.simple(info);
    const argument = this.argument(info);
    if (major === 0) return argument;
    if (major === 1) return -1 - argument;
    if (major === 3) return this.text(argument);
    if (--this.budget.objects < 0) throw new NotAValue();
    if (major === 2) return this.borrows ? this.take(argument) : new Uint8Array(this.take(argument));
    if (major === 6 || depthLeft === 0) throw new NotAValue();
    return major === 4 ? this.list(argument, depthLeft - 1) : this.record(argument, depthLeft - 1);
  }

  /** Field names and keys are mostly short and ASCII, which takes no call into the runtime. */
  private text(length: number): string {
    const { bytes, at } = this;
    if (length > SHORT_TEXT_BYTES || at + length > bytes.length) return utf8.decode(this.take(length));
    let text = "";
    for (let i = at; i < at + length; i++) {
      const byte = bytes[i] as number;
      if (byte >= 0x80) return utf8.decode(this.take(length));
      text += String.fromCharCode(byte);
    }
    this.at += length;
    return text;
  }

  private list(length: number, depthLeft: number): Value {
    const items: Value[] = [];
    while (items.length < length) items.push(this.value(depthLeft));
    return items;
  }

  private record(size: number, depthLeft: number): Value {
    const record: Record<string, Value> = {};
    for (let i = 0; i < size; i++) {
      const key = this.value(0);
      if (typeof key !== "string" || key === "__proto__") throw new NotAValue();
      record[key] = this.value(depthLeft);
    }
    return record;
  }

  private simple(info: number): Value {
    if (info === 20 || info === 21) return info === 21;
    if (info === 22) return null;
    if (info !== 27) throw new NotAValue();
    const { buffer, byteOffset } = this.take(8);
    const number = new DataView(buffer, byteOffset).getFloat64(0);
    if (!Number.isFinite(number)) throw new NotAValue();
    return number === 0 ? 0 : number;
  }

  private argument(info: number): number {
    if (info < 24) return info;
    if (info > 26) throw new NotAValue();
    let argument = 0;
    for (let left = 1 << (info - 24); left > 0; left--) argument = argument * 256 + this.byte();
    return argument;
  }

  private byte(): number {
    const byte = this.bytes[this.at++];
    if (byte === undefined) throw new NotAValue();
    return byte;
  }

  private take(length: number): Uint8Array {
    if (length > this.bytes.length - this.at) throw new NotAValue();
    this.at += length;
    return this.bytes.subarray(this.at - length, this.at);
  }
}
