import { Buffer } from "node:buffer";
import { MAX_PROMPT_BYTES, MAX_WHOLE_BYTES } from "../limits.js";
import type { Piece } from "../wire/body.js";

/** Puts one peer's pieces together again. It holds one unfinished message for each stream. */
export class Reassembler {
  private readonly unfinished: ({ readonly bytes: Uint8Array; filled: number } | undefined)[] = [];
  private readonly maxBytes: number;
  private readonly onBroken: (wastedBytes: number) => void;

  /** `onBroken` hears of each piece that fits nowhere, and each message given up, with the memory taken in vain. */
  constructor(maxBytes: number, onBroken: (wastedBytes: number) => void) {
    this.maxBytes = maxBytes;
    this.onBroken = onBroken;
  }

  /** Gives the encoded message, if this piece is its last. */
  add({ stream, total, offset, bytes }: Piece): Uint8Array | undefined {
    const held = this.unfinished[stream];
    this.unfinished[stream] = undefined;
    const limit = stream === 0 ? this.maxBytes : Math.min(this.maxBytes, MAX_PROMPT_BYTES);
    const fits = total > MAX_WHOLE_BYTES && total <= limit && bytes.length > 0 && offset + bytes.length <= total;
    const follows = fits && held?.filled === offset && held.bytes.length === total;
    const starts = fits && offset === 0;
    if (!follows && (held || !starts)) this.onBroken(held?.bytes.length ?? 0);
    if (!follows && !starts) return undefined;

    // Nothing reads it until every byte has been written.
    const message = follows ? held : { bytes: Buffer.allocUnsafeSlow(total), filled: 0 };
    message.bytes.set(bytes, offset);
    message.filled += bytes.length;
    if (message.filled === total) return message.bytes;
    this.unfinished[stream] = message;
    return undefined;
  }
}
