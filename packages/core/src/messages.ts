import { z } from "zod";
import { TICKS } from "./clocks/ticks.js";
import { type Label, SEQUENCES } from "./initiation/label.js";
import { maxSubjectFootprintFor } from "./limits.js";
import { footprintOf } from "./value/footprint.js";
import { MAX_MESSAGE_DEPTH, MAX_VALUE_DEPTH, measure } from "./value/measure.js";
import type { Value } from "./value/value.js";

/** The two runs of an instance: the gate, then the user's protocol. */
export type Stage = "gate" | "main";

/** B1: the last tick heard from each member, in member order. The sender's own entry is its tick. */
export type Row = readonly (number | null)[];

export type RoundMessage = {
  readonly type: "round";
  readonly stage: Stage;
  readonly id: string;
  readonly round: number;
  /** Absent in an empty message. */
  readonly body?: Value;
};

export type VerdictMessage = {
  readonly type: "verdict";
  readonly stage: Stage;
  readonly id: string;
  readonly body: Value;
};

export type RunMessage = RoundMessage | VerdictMessage;

/** Everything that nodes send to each other. */
export type Message =
  | { readonly type: "beacon"; readonly row: Row }
  | { readonly type: "init" | "echo"; readonly label: Label }
  | RunMessage;

/** The sizes that a peer's message must keep to. */
export interface MessageBounds {
  readonly n: number;
  readonly maxSubjectBytes: number;
  readonly maxBodyBytes: Readonly<Record<Stage, number>>;
}

const isBelow = (given: unknown, limit: number): boolean =>
  typeof given === "number" && Number.isInteger(given) && given >= 0 && given < limit;
const below = (limit: number): z.ZodType<number> => z.custom<number>((given) => isBelow(given, limit));

// `findIndex`, unlike `every`, does not skip an array's holes. One check for the whole row is also much quicker than
// one per entry, and gives a single issue however long the row is.
const row = z.custom<Row>(
  (given) => Array.isArray(given) && given.findIndex((tick) => tick !== null && !isBelow(tick, TICKS)) === -1,
);
const run = { stage: z.enum(["gate", "main"]), id: z.string().regex(/^[0-9a-f]{64}$/) };
// `measure` checks values afterwards: unlike a recursive schema it stops at a depth and a size, and copies nothing.
const value = z.custom<Value>((given) => given !== undefined);

const messageSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("beacon"), row }),
  z.object({
    type: z.enum(["init", "echo"]),
    label: z.object({
      initiator: z.int().min(0),
      tick: below(TICKS),
      sequence: below(SEQUENCES),
      subject: value,
      merge: z.boolean(),
    }),
  }),
  z.object({ type: z.literal("round"), ...run, round: z.int().min(1), body: value.optional() }),
  z.object({ type: z.literal("verdict"), ...run, body: value }),
]);

/** The one place where a peer's input is checked. Returns the message, or why it is dropped. */
export function parseMessage(raw: unknown, bounds: MessageBounds): Message | "malformed" | "tooLarge" {
  const message: Message | undefined = messageSchema.safeParse(raw).data;
  if (message === undefined) return "malformed";
  if (message.type === "beacon") return message.row.length === bounds.n ? message : "malformed";
  if ("label" in message && message.label.initiator >= bounds.n) return "malformed";
  const size =
    "label" in message
      ? measure(message.label.subject, bounds.maxSubjectBytes, MAX_VALUE_DEPTH)
      : measure(message.body ?? null, bounds.maxBodyBytes[message.stage], MAX_MESSAGE_DEPTH);
  if (typeof size !== "number") return size.code === "TOO_LARGE" ? "tooLarge" : "malformed";
  const isTooHeavy =
    "label" in message && footprintOf(message.label.subject) > maxSubjectFootprintFor(bounds.maxSubjectBytes);
  return isTooHeavy ? "tooLarge" : message;
}
