import type { z } from "zod";
import { NicError } from "../errors.js";
import type { Quorums } from "../quorums.js";
import type { Value } from "../value/value.js";

/** What a run knows about the cluster and about itself. */
export interface RunContext extends Quorums {
  /** This member's name. */
  readonly self: string;
  /** Every member, in the same order everywhere. */
  readonly members: readonly string[];
  /** The run's id, equal at every node. */
  readonly id: string;
  /** What the run is about, equal at every node. */
  readonly subject: Value;
  /** The round that the next `yield` sends, counted from 1 over the whole run, through every nested protocol. */
  round(): number;
}

/** One round's outgoing messages: the same one to `all`, or one for `each` member. `{}` sends empty messages. */
export interface Send<Message> {
  readonly all?: Message;
  readonly each?: (member: string) => Message | undefined;
}

/** One round's messages by sender, in member order, one's own included. Missing, empty and invalid ones are left out. */
export type Inbox<Message> = ReadonlyMap<string, Message>;

/** A round of a running protocol: what it sends, and the schema that the answers must pass. */
export interface Step extends Send<Value> {
  readonly schema: z.ZodType;
}

/** A running protocol. Inside another protocol, `yield*` runs it and gives its output. */
export type Steps<Output> = Generator<Step, Output, Inbox<unknown>>;

/** A synchronous protocol, as `defineProtocol` makes it. */
export interface Protocol<Input = Value, Output = Value> {
  /** How many rounds it takes. */
  rounds(cluster: Quorums): number;
  /** The largest encoded size of one message, and of the output. */
  maxBytes(cluster: Quorums): number;
  /** The inputs that it takes, if not everything. */
  readonly input?: z.ZodType<Input> | undefined;
  /**
   * Takes exactly `rounds` rounds at every node, so that whatever follows it stays in step. `decide` is called once,
   * as soon as the output is known.
   */
  run(input: Input, context: RunContext, decide?: (output: Output) => void): Steps<Output>;
}

/** A synchronous protocol, as its author writes it. */
export interface ProtocolDefinition<Input, Output, Message> {
  /** The most rounds that it takes, those of nested protocols included. */
  readonly rounds: number | ((cluster: Quorums) => number);
  /** The largest encoded size of one message, and of the output, those of nested protocols included. */
  readonly maxBytes: number | ((cluster: Quorums) => number);
  /** Its own messages. A nested protocol checks its rounds with its own schema. */
  readonly message: z.ZodType<Message>;
  /** The inputs that it takes. Default: anything. */
  readonly input?: z.ZodType<Input>;
  /**
   * One `yield` per round: it hands over what to send, and evaluates to the round's inbox. The output is what it
   * returns, or what it first passed to `decide`, which lets it settle early and go on helping the others.
   */
  readonly run: RunOnceKnown<Input, Output, Message>;
}

type Run<Input, Output, Message> = (
  input: Input,
  context: RunContext,
  decide: (output: Output) => void,
) => Generator<Send<Message> | Step, Output, Inbox<Message>>;

/** Just `Run`. The condition makes TypeScript infer `Message` from the schema before it gives each `yield` a type. */
type RunOnceKnown<Input, Output, Message> = [Message] extends [never]
  ? Run<Input, Output, Message>
  : Run<Input, Output, Message>;

/**
 * Makes a protocol for `createNode`, or to nest in another. The types are inferred if `run` leaves its `context`
 * parameter unannotated. One that calls `decide` names them: `defineProtocol<Input, Output, Message>(...)`.
 *
 * @example
 * ```ts
 * import { defineProtocol, multiValued, quorumsOf } from "@nic/core";
 * import { z } from "zod";
 *
 * // The first member proposes a number, and all agree on what it proposed.
 * const agree = multiValued({ schema: z.number().nullable() });
 * const firstProposes = defineProtocol({
 *   rounds: (cluster) => 1 + agree.rounds(cluster),
 *   maxBytes: (cluster) => agree.maxBytes(cluster),
 *   message: z.number(),
 *   *run(input: number, context) {
 *     const [proposer = ""] = context.members;
 *     const inbox = yield context.self === proposer ? { all: input } : {};
 *     return yield* agree.run(inbox.get(proposer) ?? null, context);
 *   },
 * });
 * console.log(firstProposes.rounds(quorumsOf(4))); // 9
 * ```
 */
export function defineProtocol<Input, Output, Message extends Value>(
  definition: ProtocolDefinition<Input, Output, Message>,
): Protocol<Input, Output> {
  const schema = definition.message;
  if (typeof schema?.safeParse !== "function") throw badDefinition("message", "a zod schema");
  if (typeof definition.run !== "function") throw badDefinition("run", "a generator function");
  const rounds = bound("rounds", definition.rounds);
  const maxBytes = bound("maxBytes", definition.maxBytes);

  function* run(input: Input, context: RunContext, decide?: (output: Output) => void): Steps<Output> {
    const lastRound = rounds(context);
    let decided: { output: Output } | undefined;
    const decideOnce = (output: Output): Output => {
      if (decided === undefined) {
        decided = { output };
        decide?.(output);
      }
      return decided.output;
    };

    const generator = definition.run(input, context, decideOnce);
    let round = 0;
    let next = generator.next();
    while (!next.done) {
      if (++round > lastRound) {
        throw new NicError("TOO_LARGE", `The protocol ran past its ${lastRound} declared rounds. Raise its "rounds".`);
      }
      const inbox = yield toStep(next.value, schema);
      next = generator.next(inbox as Inbox<Message>);
    }
    const output = decideOnce(next.value);
    // The others may need this node's messages to reach n-f (R6).
    for (; round < lastRound; round++) yield { schema };
    return output;
  }

  return { rounds, maxBytes, input: definition.input, run };
}

function toStep(yielded: unknown, schema: z.ZodType): Step {
  const isSend =
    typeof yielded === "object" &&
    yielded !== null &&
    !Array.isArray(yielded) &&
    Object.keys(yielded).every((key) => key === "all" || key === "each" || key === "schema");
  if (isSend) return { schema, ...yielded };
  throw new NicError("INVALID_VALUE", "A protocol must yield { all: message }, { each: (member) => message } or {}.");
}

function bound(name: string, declared: number | ((cluster: Quorums) => number)): (cluster: Quorums) => number {
  return (cluster) => {
    const value = typeof declared === "function" ? declared(cluster) : declared;
    if (!Number.isSafeInteger(value) || value < 1) throw badDefinition(name, "a whole number from 1 up");
    return value;
  };
}

function badDefinition(field: string, expected: string): NicError {
  return new NicError("INVALID_CONFIG", `The protocol's "${field}" must be ${expected}.`);
}
