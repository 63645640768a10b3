import { Buffer } from "node:buffer";
import type { Value } from "@nic/core";
// This build compiles no code at run time and loads no native addon.
import { Decoder } from "cbor-x/decode-no-eval";
import { type Budget, scan, type TextSpan } from "./scan.js";

// A subscriber that keeps a few bytes must not keep their whole frame alive.
const copying = new Decoder({ useRecords: false, copyBuffers: true });
const borrowing = new Decoder({ useRecords: false });

const BYTE_ORDER_MARK = [0xef, 0xbb, 0xbf];
/** The head of a text string whose length takes the next four bytes. */
const LONG_TEXT = 0x7a;

/** The one value that `bytes` hold, if they pass the scan. Its byte strings may be views into `bytes`. */
export function decodeEnvelope(bytes: Uint8Array, budget: Budget): Value | undefined {
  const marked = scan(bytes, budget);
  const values = typeof marked === "string" ? [] : decodeScanned(bytes, 0, bytes.length, marked, "borrow");
  return values.length === 1 ? values[0] : undefined;
}

/** The values from `start` to `end`, which must have passed a scan that gave `marked`. */
export function decodeScanned(
  bytes: Uint8Array,
  start: number,
  end: number,
  marked: readonly TextSpan[],
  byteStrings: "copy" | "borrow",
): Value[] {
  if (start === end) return [];
  // Given a Buffer, cbor-x would hand out Buffers, whose `slice` and `toString` are not those of what was sent.
  const source =
    marked.length === 0
      ? new Uint8Array(bytes.buffer, bytes.byteOffset + start, end - start)
      : new Uint8Array(protectMarks(bytes, start, end, marked));
  return (byteStrings === "copy" ? copying : borrowing).decodeMultiple(source) as Value[];
}

/**
 * cbor-x reads long text with a `TextDecoder`, which swallows a leading U+FEFF. Such text gets a second one to lose.
 * Each string is tried, so that this stays right in a release of cbor-x that draws the line elsewhere, or nowhere.
 */
function protectMarks(bytes: Uint8Array, from: number, to: number, marked: readonly TextSpan[]): Uint8Array {
  const parts: Uint8Array[] = [];
  let copied = from;
  for (const { head, start, end } of marked) {
    const text: string = borrowing.decode(bytes.subarray(head, end));
    if (Buffer.byteLength(text) === end - start) continue;
    const patch = Buffer.from([LONG_TEXT, 0, 0, 0, 0, ...BYTE_ORDER_MARK]);
    patch.writeUInt32BE(end - start + BYTE_ORDER_MARK.length, 1);
    parts.push(bytes.subarray(copied, head), patch);
    copied = start;
  }
  return Buffer.concat([...parts, bytes.subarray(copied, to)]);
}
