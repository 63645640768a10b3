// A defined machine's commands stand in the log as `{ command }`, or as `{ command, id }`.
import type { StandardSchema, Value } from "@nic/core";
import { checkWith, isBytes, isPlainRecord } from "@nic/core/internal";
import { MAX_DEPTH } from "../decode.js";
import { ReplicaError } from "../errors.js";
import { MAX_COMMAND_BYTES } from "../limits.js";
import { MAX_COMMAND_ITEMS, MAX_ID_LENGTH } from "./limits.js";
import type { Rejection } from "./outcome.js";
import { checkValue, withoutUndefined } from "./values.js";

export type Entry = { readonly command: Value; readonly id?: string };

export const ASYNCHRONOUS_SCHEMA =
  'The machine\'s "command" schema must be synchronous. Do asynchronous checks before you call submit.';

/** A copy of a caller's command, for the log. Throws a `ReplicaError` if it cannot go there. */
export function entryOf(given: unknown, id?: string): Entry {
  if (id !== undefined && !isId(id)) {
    throw new ReplicaError("INVALID_CONFIG", `Option "id" must be text of 1 to ${MAX_ID_LENGTH} characters.`);
  }
  const copy = withoutUndefined(given, MAX_COMMAND_BYTES);
  const command = checkValue(copy, () => "The command", MAX_COMMAND_BYTES, MAX_DEPTH - 1);
  return id === undefined ? { command } : { command, id };
}

/** A faulty member, or one with a plain machine, can put any `Value` in the log. */
export function isEntry(logged: Value): logged is Entry {
  if (typeof logged !== "object" || logged === null || !isPlainRecord(logged)) return false;
  const { command, id } = logged;
  if (command === undefined) return false;
  return Object.keys(logged).length === (id === undefined ? 1 : 2) && (id === undefined || isId(id));
}

/** The command as the schema gives it to `apply`, or why it does not. It never throws. */
export function parseCommand<Command>(
  schema: StandardSchema<unknown, Command>,
  command: Value,
): { readonly command: Command; readonly rejection?: undefined } | { readonly rejection: Rejection } {
  if (itemsIn(command) > MAX_COMMAND_ITEMS) {
    const message = `A command holds at most ${MAX_COMMAND_ITEMS} list items and fields.`;
    return { rejection: { code: "TOO_LARGE", message } };
  }
  const checked = checkWith(schema, command);
  if (checked.problem === undefined) return { command: checked.value };
  if (checked.isAsynchronous) return { rejection: { code: "INVALID_CONFIG", message: ASYNCHRONOUS_SCHEMA } };
  return {
    rejection: { code: "INVALID_COMMAND", message: `The command does not fit its schema: ${checked.problem}.` },
  };
}

function isId(given: unknown): given is string {
  return typeof given === "string" && given !== "" && given.length <= MAX_ID_LENGTH && !/\p{Surrogate}/u.test(given);
}

function itemsIn(value: Value): number {
  if (typeof value !== "object" || value === null || isBytes(value)) return 0;
  const items: readonly Value[] = Array.isArray(value) ? value : Object.values(value);
  let count = items.length;
  for (let i = 0; i < items.length && count <= MAX_COMMAND_ITEMS; i++) count += itemsIn(items[i] as Value);
  return count;
}
