import * as z from "zod";
import { NicError } from "../errors.js";
import { formatPath } from "./path.js";
import { isBytes, isPlainRecord } from "./realms.js";
import type { Value } from "./value.js";

/** How deep arrays and objects may nest in a subject or an input. */
export const MAX_VALUE_DEPTH = 32;
/** How deep they may nest in a protocol's message or output, which wraps inputs. */
export const MAX_MESSAGE_DEPTH = 64;
/** The default bound on a subject, and on an input of the built-in protocols. */
export const DEFAULT_MAX_VALUE_BYTES = 64 * 1024;

/** Up to here, a loop has looked at text sooner than a call into the runtime returns. */
export const SHORT_TEXT = 23;

/** Why something is not an acceptable value. It is returned, not thrown, so that a peer's garbage stays cheap. */
export interface Flaw {
  readonly code: "INVALID_VALUE" | "TOO_LARGE";
  readonly reason: string;
}

/** A part that is no `Value`. Each array or object around it adds its step to `outwards`. */
interface BadPart {
  readonly what: string;
  readonly outwards: PropertyKey[];
}

/** The size of a CBOR item's head when it carries the number `argument`. */
export function headBytes(argument: number): number {
  return argument < 24 ? 1 : argument < 2 ** 8 ? 2 : argument < 2 ** 16 ? 3 : 5;
}

/** Whether the canonical encoding writes `value` as an integer. Every other number is a 64-bit float. */
export function isSmallInteger(value: number): boolean {
  return Number.isInteger(value) && value < 2 ** 32 && value >= -(2 ** 32);
}

export function isAscii(text: string): boolean {
  if (text.length > SHORT_TEXT) return !/[\u0080-\uffff]/.test(text);
  for (let i = 0; i < text.length; i++) if (text.charCodeAt(i) >= 0x80) return false;
  return true;
}

/** The size of the canonical encoding of `value`, or its flaw. The work done is bounded by `maxBytes`. */
export function measure(value: unknown, maxBytes: number, maxDepth: number): number | Flaw {
  const size = sizeOf(value, maxBytes, maxDepth);
  if (typeof size !== "number") return { code: "INVALID_VALUE", reason: reasonOf(size) };
  return size > maxBytes ? { code: "TOO_LARGE", reason: `it takes more than ${maxBytes} bytes` } : size;
}

/** Like `measure`, but throws a `NicError` that calls the value `what`. */
export function measureOrThrow(value: unknown, what: string, maxBytes: number, maxDepth: number): number {
  const size = measure(value, maxBytes, maxDepth);
  if (typeof size === "number") return size;
  const advice =
    size.code === "TOO_LARGE"
      ? "Use a digest of it, or raise the limit on every node."
      : "Use null, booleans, finite numbers, strings, Uint8Array, and arrays and plain objects of these.";
  throw new NicError(size.code, `${what} cannot be sent: ${size.reason}. ${advice}`);
}

/** A zod schema for any `Value` of at most `maxBytes` encoded bytes (default 64 KiB) and 32 levels of nesting. */
export function valueSchema(maxBytes: number = DEFAULT_MAX_VALUE_BYTES): z.ZodType<Value> {
  return z.custom<Value>().check((context) => {
    const flaw = measure(context.value, maxBytes, MAX_VALUE_DEPTH);
    if (typeof flaw === "number") return;
    context.issues.push({ code: "custom", input: context.value, message: flaw.reason, params: { code: flaw.code } });
  });
}

function bad(what: string): BadPart {
  return { what, outwards: [] };
}

function reasonOf({ what, outwards }: BadPart): string {
  return outwards.length === 0 ? what : `${what} (at ${formatPath(outwards.reverse())})`;
}

/** A size, which may stop short once it is past `room`, or the reason why `value` has none. */
function sizeOf(value: unknown, room: number, depthLeft: number): number | BadPart {
  switch (typeof value) {
    case "boolean":
      return 1;
    case "number":
      if (isSmallInteger(value)) return headBytes(value < 0 ? -1 - value : value);
      return Number.isFinite(value) ? 9 : bad(`it holds the number ${value}`);
    case "string":
      return value.length > room ? value.length : sizeOfText(value);
    case "object":
      if (value === null) return 1;
      if (isBytes(value)) return headBytes(value.length) + value.length;
      if (depthLeft === 0) return bad("it is nested too deeply, or contains itself");
      if (Array.isArray(value)) return sizeOfItems(value, headBytes(value.length), room, depthLeft - 1);
      return sizeOfRecord(value, room, depthLeft - 1);
    default:
      return bad(value === undefined ? "it holds undefined" : `it holds a ${typeof value}`);
  }
}

function sizeOfRecord(record: object, room: number, depthLeft: number): number | BadPart {
  if (!isPlainRecord(record)) return bad("it holds an object that is not a plain one");
  if (Object.hasOwn(record, "__proto__")) return bad('it has a key named "__proto__"');
  const keys = Object.keys(record);
  const size = sizeOfItems(keys, headBytes(keys.length), room, depthLeft, keys);
  return typeof size === "number" ? sizeOfItems(Object.values(record), size, room, depthLeft, keys) : size;
}

function sizeOfItems(
  items: readonly unknown[],
  start: number,
  room: number,
  depthLeft: number,
  keys?: readonly string[],
): number | BadPart {
  let total = start;
  for (let i = 0; i < items.length && total <= room; i++) {
    const size = sizeOf(items[i], room - total, depthLeft);
    if (typeof size !== "number") {
      size.outwards.push(keys?.[i] ?? i);
      return size;
    }
    total += size;
  }
  return total;
}

function sizeOfText(text: string): number | BadPart {
  if (isAscii(text)) return headBytes(text.length) + text.length;
  let bytes = 0;
  for (let i = 0; i < text.length; i++) {
    const point = text.codePointAt(i) as number;
    if (point >= 0xd800 && point <= 0xdfff) return bad("it holds text with half a surrogate pair");
    bytes += point < 0x80 ? 1 : point < 0x800 ? 2 : point < 0x10000 ? 3 : 4;
    if (point >= 0x10000) i++;
  }
  return headBytes(bytes) + bytes;
}
