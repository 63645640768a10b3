import { isUtf8 } from "node:buffer";
import { isBytes, tryParse } from "@nic/core/internal";
import { z } from "zod";
import { type Write, writeSchema } from "./commands.js";
import { reasonOf } from "./errors.js";
import { bufferOf } from "./json.js";
import { MAX_TXN_ITEMS } from "./limits.js";
import type { OperationResult } from "./outcomes.js";
import { parseStrictJson } from "./strict-json.js";
import { describeTxnMistake, quoteName } from "./txn-mistakes.js";

// The JSON that people read and write, over HTTP and on the command line. A value is `value` if it is text, and
// `valueBase64` if it is not.

type Txn = Extract<Write, { op: "txn" }>;

const LISTS = ["compare", "success", "failure"] as const;

const base64 = z.base64();

/** An entry or a change, with its bytes spelled out. */
export function documentOf(item: { readonly key: string; readonly value?: Uint8Array }): object {
  if (item.value === undefined) return item;
  const { value, ...rest } = item;
  const bytes = bufferOf(value);
  return isUtf8(bytes) ? { ...rest, value: bytes.toString() } : { ...rest, valueBase64: bytes.toString("base64") };
}

export function documentOfTxn(outcome: {
  readonly succeeded: boolean;
  readonly revision: number;
  readonly results: readonly OperationResult[];
}): object {
  const results = outcome.results.map((result) =>
    result.op === "get" && result.entry ? { ...result, entry: documentOf(result.entry) } : result,
  );
  return { succeeded: outcome.succeeded, revision: outcome.revision, results };
}

/** Reads a transaction. The message of what it throws reads on from "The transaction". */
export function parseTxn(text: string): Txn {
  return checkTxn(parseStrictJson(text), (item) => {
    if (!("valueBase64" in item)) return item;
    const { valueBase64, ...rest } = item;
    if ("value" in rest) throw new Error("It has both value and valueBase64.");
    const encoded = tryParse(base64, valueBase64);
    if (encoded === undefined) throw new Error("Its valueBase64 is not base64 with padding.");
    return { ...rest, value: Buffer.from(encoded, "base64") };
  });
}

/** Checks a transaction whose values are text or bytes. It throws as `parseTxn` does. */
export function checkTxn(given: unknown, prepare: (item: object) => object = (item) => item): Txn {
  if (!isRecord(given)) throw new Error(`must be an object with the lists ${LISTS.join(", ")}.`);
  const unknown = Object.keys(given).find((name) => !LISTS.some((list) => list === name));
  if (unknown !== undefined)
    throw new Error(`has an unknown field, ${quoteName(unknown)}. It takes ${LISTS.join(", ")}.`);

  const lists = LISTS.map((name) => {
    const list = given[name] === undefined ? [] : given[name];
    if (!Array.isArray(list) || list.length > MAX_TXN_ITEMS) return [name, list];
    const items = list.map((item: unknown, i) => {
      try {
        return isRecord(item) ? withBytes(prepare(item)) : item;
      } catch (error) {
        throw new Error(`is wrong at ${name}[${i}]. ${reasonOf(error)}`, { cause: error });
      }
    });
    return [name, items];
  });
  const unchecked = { op: "txn", ...Object.fromEntries(lists) };
  const txn = tryParse(writeSchema, unchecked);
  if (txn === undefined) throw new Error(describeTxnMistake(writeSchema, unchecked));
  return txn as Txn;
}

/** Text as UTF-8, or a copy of bytes. Under Jest the caller's bytes, or the runtime's own, are of another realm. */
export function bytesOf(value: string | Uint8Array): Uint8Array {
  if (typeof value !== "string") return isBytes(value) ? new Uint8Array(value) : value;
  if (/\p{Surrogate}/u.test(value)) throw new Error("The value is not Unicode text.");
  return new Uint8Array(Buffer.from(value));
}

function withBytes(item: object): object {
  // A program may leave `ttl` undefined. A condition may not be, and is then refused for what it lacks.
  const fields = Object.entries(item).filter(([, field]) => field !== undefined);
  return Object.fromEntries(fields.map(([name, field]) => [name, name === "value" ? bytesOf(field) : field]));
}

function isRecord(given: unknown): given is Record<string, unknown> {
  return typeof given === "object" && given !== null && !Array.isArray(given);
}
