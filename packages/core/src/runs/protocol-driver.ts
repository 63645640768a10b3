import type { z } from "zod";
import type { NodeContext } from "../context.js";
import { NicError } from "../errors.js";
import { screen } from "../internal/parse.js";
import type { Inbox, Step, Steps } from "../protocols/protocol.js";
import { MAX_MESSAGE_DEPTH, measureOrThrow } from "../value/measure.js";
import { copyValue, type Value } from "../value/value.js";
import type { RoundMessages } from "./rounds.js";

/** Starts a protocol on an input that is already chosen. */
export type ProtocolStarter = (round: () => number, decide: (output: unknown) => void) => Steps<unknown>;

/** A round's outgoing messages, by member or one for all. */
export type Outgoing = { readonly all: Value | undefined } | { readonly each: readonly (Value | undefined)[] };

/** Starts `starter` with the first step, so that a `run` which throws before it yields is caught like any other. */
function* deferred(starter: ProtocolStarter, ...given: Parameters<ProtocolStarter>): Steps<unknown> {
  return yield* starter(...given);
}

/** Steps a protocol, which may be a user's, and keeps its failures from the node. */
export class ProtocolDriver {
  private steps: Steps<unknown> | undefined;
  private schema: z.ZodType | undefined;
  private readonly context: NodeContext;
  private readonly maxBytes: number;

  /** Without a `starter` it only sends empty messages, so that the others need not wait for this node. */
  constructor(
    context: NodeContext,
    maxBytes: number,
    starter: ProtocolStarter | undefined,
    run: { round(): number; decide(output: Value): void },
  ) {
    this.context = context;
    this.maxBytes = maxBytes;
    const decide = (output: unknown): void => run.decide(this.checked(output, "The protocol's output"));
    this.steps = starter && deferred(starter, run.round, decide);
  }

  /** Hands over the round that closed, if there was one, and returns what to send next, or that it is too large (R4). */
  step(closed: RoundMessages | undefined): Outgoing | "outOfBounds" {
    try {
      const next = this.steps?.next(this.inboxOf(closed));
      if (next !== undefined && !next.done) return this.outgoing(next.value);
    } catch (error) {
      this.context.report("protocol", error);
      if (error instanceof NicError && error.code === "TOO_LARGE") return "outOfBounds";
    }
    this.steps = undefined;
    return { all: undefined };
  }

  private outgoing({ all, each, schema }: Step): Outgoing {
    this.schema = schema;
    const check = (message: unknown): Value | undefined =>
      message === undefined ? undefined : this.checked(message, "The protocol's message");
    return each === undefined ? { all: check(all) } : { each: this.context.members.map((name) => check(each(name))) };
  }

  /** A copy, because the protocol may go on to change what it handed over. */
  private checked(value: unknown, what: string): Value {
    measureOrThrow(value, what, this.maxBytes, MAX_MESSAGE_DEPTH);
    return copyValue(value as Value);
  }

  private inboxOf(received: RoundMessages | undefined): Inbox<unknown> {
    const inbox = new Map<string, unknown>();
    for (const [member, name] of this.context.members.entries()) {
      const body = received?.get(member);
      if (body === undefined || this.schema === undefined) continue;
      const parsed = screen(this.schema, body);
      if (parsed !== undefined) inbox.set(name, parsed.data);
      else if (member !== this.context.self) this.context.drop("malformed");
      else {
        const cause = this.schema.safeParse(body).error;
        throw new NicError("INVALID_VALUE", "It sent a message that fails its own schema.", { cause });
      }
    }
    return inbox;
  }
}
