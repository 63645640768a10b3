import { types } from "node:util";
import { checkWith, isStandardSchema } from "@nic/core/internal";
import { ReplicaError } from "../errors.js";
import type { DefinedMachine, MachineDefinition } from "./api.js";
import { ASYNCHRONOUS_APPLY, CheckedMachine, type Definition } from "./checked-machine.js";
import { ASYNCHRONOUS_SCHEMA, entryOf } from "./entry.js";
import { REMEMBERED_IDS } from "./limits.js";
import { viewOf } from "./state.js";

const FIELDS = ["command", "apply", "rememberIds"];

/**
 * Makes a state machine whose commands are checked by a schema, and are applied whole or not at all. Throws
 * `INVALID_CONFIG` for a definition that cannot work.
 *
 * @example
 * const machine = defineMachine({
 *   command: z.object({ account: z.string(), amount: z.int() }),
 *   apply({ account, amount }, state: MachineState<number>) {
 *     const balance = (state.get(account) ?? 0) + amount;
 *     if (balance < 0) throw new Refusal("The balance is too low.");
 *     state.put(account, balance);
 *     return balance;
 *   },
 * });
 */
export function defineMachine<Input, Command, Result, Stored = unknown>(
  definition: MachineDefinition<Input, Command, Result, Stored>,
): DefinedMachine<Input, Command, Result, Stored>;
export function defineMachine(given: unknown): DefinedMachine {
  const definition = checkDefinition(given);
  return { "~nic": { schema: definition.command, plain: new CheckedMachine(definition), entryOf, viewOf } };
}

function checkDefinition(given: unknown): Definition {
  if (typeof given !== "object" || given === null) throw invalid("defineMachine takes { command, apply }.");
  const unknown = Object.keys(given).find((name) => !FIELDS.includes(name));
  if (unknown !== undefined) {
    throw invalid(`A machine has no field ${JSON.stringify(unknown)}. The fields are: ${FIELDS.join(", ")}.`);
  }
  const { command, apply, rememberIds = REMEMBERED_IDS } = given as Partial<Definition>;
  if (!isStandardSchema(command))
    throw invalid('The machine\'s "command" must be a Standard Schema, such as one of zod.');
  // Some schemas show that they are asynchronous only on a command that gets far enough. `submit` reports those.
  const trial = checkWith(command, null);
  if (trial.problem !== undefined && trial.isAsynchronous) throw invalid(ASYNCHRONOUS_SCHEMA);
  if (typeof apply !== "function") throw invalid('The machine\'s "apply" must be a function.');
  if (types.isAsyncFunction(apply) || types.isGeneratorFunction(apply)) throw invalid(ASYNCHRONOUS_APPLY);
  if (!Number.isSafeInteger(rememberIds) || rememberIds < 1) {
    throw invalid('The machine\'s "rememberIds" must be a whole number from 1 up.');
  }
  return { command, apply, rememberIds };
}

function invalid(message: string): ReplicaError {
  return new ReplicaError("INVALID_CONFIG", message);
}
