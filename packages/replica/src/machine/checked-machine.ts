import { types } from "node:util";
import type { StandardSchema, Value } from "@nic/core";
import { copyValue } from "@nic/core/internal";
import type { CommandContext, State, StateMachine } from "../api.js";
import { MAX_DEPTH } from "../decode.js";
import { causedBy, ReplicaError } from "../errors.js";
import { MAX_VALUE_BYTES } from "../limits.js";
import type { MachineState } from "./api.js";
import { isEntry, parseCommand } from "./entry.js";
import { MAX_REASON_LENGTH, MAX_REMEMBERED_BYTES } from "./limits.js";
import { type Outcome, Refusal, type Rejection } from "./outcome.js";
import { PendingChanges } from "./pending-changes.js";
import { RetryRecord } from "./retries.js";
import { stateOf } from "./state.js";
import { decodeOutcome, encodeOutcome } from "./stored-outcome.js";
import { checkValue, withoutUndefined } from "./values.js";

/** A definition that has been checked, with its defaults. */
export interface Definition {
  readonly command: StandardSchema;
  readonly apply: (command: unknown, state: MachineState, context: CommandContext) => unknown;
  readonly rememberIds: number;
}

type ValueOutcome = Outcome<unknown, Value | undefined>;

export const ASYNCHRONOUS_APPLY =
  'The machine\'s "apply" must be synchronous. Do asynchronous work before you call submit, or after it.';

const NOT_AN_ENTRY: Rejection = { code: "INVALID_COMMAND", message: "The command is not one of a defined machine." };
const REUSED: Rejection = { code: "ID_REUSED", message: "This replica has used the id for a different command." };
/** What V8 and JavaScriptCore say when the stack or the memory runs out. */
const EXHAUSTED = /^(Maximum call stack size exceeded|Array buffer allocation failed|Out of memory)\.?$/;

/** The plain machine that runs a definition: it checks each command, applies it whole or not at all, and knows retries. */
export class CheckedMachine implements StateMachine<Outcome> {
  private readonly definition: Definition;

  constructor(definition: Definition) {
    this.definition = definition;
  }

  apply(entry: Value, state: State, given: CommandContext): Outcome {
    const { author } = given;
    if (!isEntry(entry)) return { rejection: NOT_AN_ENTRY };
    const { command: schema, rememberIds } = this.definition;
    // Before the schema runs, since that may change the command in place.
    const record =
      entry.id === undefined ? undefined : new RetryRecord(state, given, entry.id, entry.command, rememberIds);
    const parsed = parseCommand(schema, entry.command);
    if (parsed.rejection !== undefined) return parsed;
    if (record === undefined) return this.run(parsed.command, state, { ...given }, MAX_VALUE_BYTES);

    const first = record.recall();
    if (first !== undefined) return first === "reused" ? { rejection: REUSED } : decodeOutcome(first, parsed.command);
    let sawAuthor = false;
    const context = {
      ...given,
      get author() {
        sawAuthor = true;
        return author;
      },
    };
    // This tells members apart too, also by its absence.
    Object.defineProperty(context, "authorSince", {
      get() {
        sawAuthor ||= true;
        return given.authorSince;
      },
    });
    const outcome = this.run(parsed.command, state, context, MAX_REMEMBERED_BYTES);
    // Or a faulty member could have another's command rejected, by submitting a copy first without the right to.
    record.remember(encodeOutcome(outcome), sawAuthor && outcome.rejection !== undefined ? "author" : "everyone");
    return outcome;
  }

  private run(command: unknown, state: State, context: CommandContext, maxResultBytes: number): ValueOutcome {
    const changes = new PendingChanges(state);
    let outcome: ValueOutcome;
    try {
      outcome = this.call(command, changes, context, maxResultBytes);
    } catch (error) {
      outcome = { rejection: rejectionOf(error) };
    } finally {
      changes.close();
    }
    if (outcome.rejection === undefined) changes.commit();
    return outcome;
  }

  private call(command: unknown, changes: PendingChanges, context: CommandContext, maxBytes: number): ValueOutcome {
    let result: unknown;
    try {
      result = this.definition.apply(command, stateOf(changes), context);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const message = error.message.slice(0, MAX_REASON_LENGTH).replace(/\p{Surrogate}/gu, "\ufffd");
      return { rejection: { code: "REFUSED", message, details: answerOf(error.details, "The refusal", maxBytes) } };
    }
    if (!types.isPromise(result)) return { command, result: answerOf(result, "The result", maxBytes) };
    // The rejected call is the report. The promise must not end the process as well.
    result.catch(() => {});
    return { rejection: { code: "COMMAND_FAILED", message: ASYNCHRONOUS_APPLY } };
  }
}

/** A copy that is the same as the one that a retry would get. */
function answerOf(given: unknown, what: string, maxBytes: number): Value | undefined {
  if (given === undefined) return undefined;
  return copyValue(checkValue(withoutUndefined(given, maxBytes), () => what, maxBytes, MAX_DEPTH - 1));
}

/**
 * A deterministic `apply` throws alike at every replica, so all of them can go on. But stack and memory run out at one
 * replica and not at the next, and to skip the command there would fork the state. So that is thrown on, and halts it.
 */
function rejectionOf(cause: unknown): Rejection {
  if (types.isNativeError(cause) && cause.name === "RangeError" && EXHAUSTED.test(cause.message)) throw cause;
  if (cause instanceof ReplicaError && (cause.code === "TOO_LARGE" || cause.code === "INVALID_VALUE")) {
    return { code: cause.code, message: cause.message, cause };
  }
  const { code, message } = causedBy("COMMAND_FAILED", "The command was undone, because apply threw", cause);
  return { code, message, cause };
}
