import { types } from "node:util";
import { bytesOf } from "../api/documents.js";
import { reasonOf } from "../api/errors.js";
import type { ValueFormat } from "./api.js";
import { ClientError } from "./errors.js";

// A byte-order mark is part of the text that was stored.
const utf8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

/** The bytes to store for a caller's value. They are never the caller's own. The write's schema checks them. */
export function encode(value: unknown, as: ValueFormat | undefined): Uint8Array {
  try {
    if (as === "json") return bytesOf(jsonOf(value));
    if (as === "text" && typeof value !== "string") throw new Error('With as: "text" the value must be a string.');
    return bytesOf(value as string | Uint8Array);
  } catch (error) {
    throw new ClientError("invalid", reasonOf(error));
  }
}

/** An entry or a change with its value in the format `as`. One that has no value stays as it is. */
export function decode<Item extends { readonly key: string; readonly revision: number; readonly value?: Uint8Array }>(
  item: Item,
  as: ValueFormat | undefined,
): Item | (Omit<Item, "value"> & { readonly value: unknown }) {
  if (as === undefined || as === "bytes" || item.value === undefined) return item;
  try {
    const text = utf8.decode(item.value);
    return { ...item, value: as === "text" ? text : JSON.parse(text.replace(/^\uFEFF/, "")) };
  } catch {
    // The parser's message would quote the value, which may be a secret.
    const subject = `The value of ${JSON.stringify(item.key)} at revision ${item.revision}`;
    throw new ClientError("invalid", `${subject} is not ${as === "text" ? "UTF-8 text" : "JSON"}. Read it as bytes.`);
  }
}

function jsonOf(value: unknown): string {
  let text: string | undefined;
  try {
    text = JSON.stringify(value, refuseLoss);
  } catch (error) {
    throw new Error(`The value cannot be stored as JSON: ${reasonOf(error).split("\n", 1)[0]}.`);
  }
  if (text === undefined) throw new Error("The value cannot be stored as JSON: it is undefined.");
  return text;
}

/** `JSON.stringify` would silently store these as `null` or `{}`, or leave them out. */
function refuseLoss(field: string, value: unknown): unknown {
  const kind = lostKindOf(value);
  if (kind) throw new Error(`${field === "" ? "it" : `its field ${JSON.stringify(field.slice(0, 100))}`} is ${kind}`);
  return value;
}

function lostKindOf(value: unknown): string | undefined {
  if (typeof value === "number") return Number.isFinite(value) ? undefined : String(value);
  if (typeof value === "function" || typeof value === "symbol" || typeof value === "bigint") return `a ${typeof value}`;
  if (typeof value !== "object" || value === null) return undefined;
  if (types.isMap(value)) return "a Map";
  if (types.isSet(value)) return "a Set";
  if (types.isPromise(value)) return "a promise";
  return ArrayBuffer.isView(value) || types.isAnyArrayBuffer(value) ? "bytes" : undefined;
}
