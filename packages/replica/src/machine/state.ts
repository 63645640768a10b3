// A defined machine's keys are stored as UTF-8, and its values in their canonical encoding.
import { Buffer } from "node:buffer";
import type { Value } from "@nic/core";
import { decodeValue } from "../decode.js";
import { ReplicaError } from "../errors.js";
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from "../limits.js";
import type { Entry } from "../storage/change-set.js";
import type { MachineState, MachineView, RangeOptions } from "./api.js";
import type { PendingChanges } from "./pending-changes.js";
import { encodeChecked } from "./values.js";

/** No UTF-8 holds this byte. So it ends every prefix's range, and keys that start with it are hidden from the machine. */
export const AFTER_TEXT = 0xff;
const SHOWN_KEY_LENGTH = 40;

const utf8 = new TextDecoder("utf-8", { ignoreBOM: true });

interface Source {
  get(key: Uint8Array): Uint8Array | undefined;
  range(start: Uint8Array, end: Uint8Array): Iterable<Entry>;
}

export function viewOf<Stored>(source: Source): MachineView<Stored> {
  return {
    get<T>(key: string) {
      const bytes = source.get(bytesOf(key));
      return bytes && (valueAt(key, bytes) as T);
    },
    has: (key) => source.get(bytesOf(key)) !== undefined,
    range<T>(which?: string | RangeOptions) {
      const { prefix = "", after, limit = Number.POSITIVE_INFINITY } = rangeOptionsOf(which);
      const first = bytesOf(prefix);
      const end = Buffer.concat([first, Buffer.of(AFTER_TEXT)]);
      const next = after === undefined ? first : Buffer.concat([bytesOf(after), Buffer.of(0)]);
      const start = Buffer.compare(next, first) > 0 ? next : first;
      const entries = limit > 0 && Buffer.compare(start, end) < 0 ? source.range(start, end) : [];
      return {
        *[Symbol.iterator]() {
          let count = 0;
          for (const [keyBytes, bytes] of entries) {
            const key = utf8.decode(keyBytes);
            yield [key, valueAt(key, bytes)] as [string, T];
            if (++count === limit) return;
          }
        },
      };
    },
  };
}

export function stateOf<Stored>(changes: PendingChanges): MachineState<Stored> {
  const { get, has, range } = viewOf<Stored>(changes);
  return {
    get,
    has,
    range,
    put(key, value) {
      const bytes = bytesOf(key);
      if (bytes.length > MAX_KEY_BYTES) {
        const size = Buffer.byteLength(key);
        throw new ReplicaError(
          "TOO_LARGE",
          `The key ${show(key)} takes ${size} bytes, and the limit is ${MAX_KEY_BYTES}.`,
        );
      }
      changes.set(
        bytes,
        encodeChecked(value, () => `The value for the key ${show(key)}`, MAX_VALUE_BYTES),
      );
    },
    delete(key) {
      const bytes = bytesOf(key);
      if (bytes.length <= MAX_KEY_BYTES) changes.set(bytes, undefined);
    },
  };
}

/** Text that is too long for a key is cut to one byte too many, which compares with every key as the whole would. */
function bytesOf(key: string): Uint8Array {
  if (typeof key !== "string") throw new ReplicaError("INVALID_VALUE", `A key must be a string, not ${typeof key}.`);
  if (/\p{Surrogate}/u.test(key)) {
    throw new ReplicaError("INVALID_VALUE", `The key ${show(key)} holds half a surrogate pair.`);
  }
  const bytes = Buffer.from(key);
  return bytes.length > MAX_KEY_BYTES ? bytes.subarray(0, MAX_KEY_BYTES + 1) : bytes;
}

function valueAt(key: string, bytes: Uint8Array): Value {
  const value = decodeValue(bytes);
  if (value !== undefined) return value;
  throw new ReplicaError("INVALID_VALUE", `The key ${show(key)} holds no Value. A plain machine must have written it.`);
}

function rangeOptionsOf(which: string | RangeOptions = ""): RangeOptions {
  if (typeof which === "string") return { prefix: which };
  const isOptions =
    typeof which === "object" &&
    which !== null &&
    Object.keys(which).every((name) => name === "prefix" || name === "after" || name === "limit") &&
    (which.limit === undefined || (Number.isSafeInteger(which.limit) && which.limit >= 0));
  if (isOptions) return which;
  throw new TypeError("range takes a prefix, or { prefix, after, limit } with a limit from 0 up.");
}

function show(key: string): string {
  return JSON.stringify(key.length > SHOWN_KEY_LENGTH ? `${key.slice(0, SHOWN_KEY_LENGTH)}…` : key);
}
