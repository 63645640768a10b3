import type { z } from "zod";
import type { NodeContext } from "../context.js";
import { NicError } from "../errors.js";
import { screen } from "../internal/parse.js";
import type { Initiation } from "../node/api.js";
import type { Protocol } from "../protocols/protocol.js";
import { MAX_VALUE_DEPTH, measure } from "../value/measure.js";
import { formatPath } from "../value/path.js";
import { isPromise } from "../value/realms.js";
import { copyValue, type Value } from "../value/value.js";

/** The user's side of a node. */
export interface Application {
  readonly protocol: Protocol<unknown, unknown>;
  readonly input?: ((initiation: Initiation) => unknown) | undefined;
  readonly accept?: ((initiation: Initiation) => unknown) | undefined;
}

/** What a node brings to an instance. */
export interface Opinion {
  readonly accepted: boolean;
  /** Absent if the node has no usable input. It then votes no, and only listens if the run goes ahead. */
  readonly input?: { readonly value: unknown };
}

/** Gets this node's vote and input from the user's functions, which may fail (I4). */
export function readOpinion(
  context: NodeContext,
  application: Application,
  initiation: Initiation,
  vote: boolean,
): Opinion {
  const { protocol, accept, input } = application;
  let accepted = vote;
  try {
    if (vote && accept !== undefined) accepted = Boolean(synchronous(accept(copyOf(initiation))));
  } catch (error) {
    accepted = false;
    context.report("accept", error);
  }

  if (input === undefined) {
    // A subject that does not fit is the initiator's fault, so this node's user hears nothing of it.
    const subject = snapshot(initiation.subject);
    const parsed = protocol.input === undefined ? { data: subject } : screen(protocol.input, subject);
    if (parsed !== undefined) return { accepted, input: { value: parsed.data } };
    context.drop("malformed");
    return { accepted: false };
  }

  try {
    const value = synchronous(input(copyOf(initiation)));
    return { accepted, input: { value: checkInput(protocol, snapshot(value), "The input") } };
  } catch (error) {
    context.report("input", error);
    return { accepted: false };
  }
}

/** Returns `value` as the protocol takes it, or throws `INVALID_VALUE` or `TOO_LARGE`. */
export function checkInput(protocol: Protocol<unknown, unknown>, value: unknown, what: string): unknown {
  if (protocol.input === undefined) return value;
  let parsed: z.ZodSafeParseResult<unknown>;
  try {
    parsed = protocol.input.safeParse(value);
  } catch (cause) {
    throw new NicError("INVALID_VALUE", `${what} does not suit the protocol: its schema threw an error.`, { cause });
  }
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  const field = issue?.path.length ? ` (at ${formatPath(issue.path)})` : "";
  const problem = `${what} does not suit the protocol: ${issue?.message}${field}.`;
  if (issue?.code !== "custom" || issue.params?.code !== "TOO_LARGE") throw new NicError("INVALID_VALUE", problem);
  throw new NicError(
    "TOO_LARGE",
    `${problem} Use a digest of it, or raise the protocol's maxValueBytes on every node.`,
  );
}

/** What a user's function does to its subject must not reach the run, or the decision. */
export function copyOf({ initiator, subject }: Initiation): Initiation {
  return { initiator, subject: copyValue(subject) };
}

/** The input is what it was at the join, even if the user's object changes before the run starts (P4). */
function snapshot(value: unknown): unknown {
  const isValue = typeof measure(value, 2 ** 30, MAX_VALUE_DEPTH) === "number";
  return isValue ? copyValue(value as Value) : value;
}

function synchronous(result: unknown): unknown {
  if (!isPromise(result)) return result;
  // The error below is the report. A rejection must not end the process as well.
  result.catch(() => {});
  throw new NicError("INVALID_VALUE", "It returned a promise. Answer at once, from what is in memory.");
}
