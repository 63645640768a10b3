import { TICKS } from "./estimates/ticks.js";
import { type Label, SEQUENCES } from "./initiation/label.js";
import { maxSubjectFootprintFor } from "./limits.js";
import { footprintOf } from "./value/footprint.js";
import { MAX_MESSAGE_DEPTH, MAX_VALUE_DEPTH, measure } from "./value/measure.js";
import type { Value } from "./value/value.js";

/** The two runs of an instance: the gate, then the user's protocol. */
export type Stage = "gate" | "main";

/** The last tick heard from each member, in member order (B1). The sender's own entry is its tick. */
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

type Fields = Readonly<Record<string, unknown>>;
type Refusal = "malformed" | "tooLarge";

const RUN_ID = /^[0-9a-f]{64}$/;

/**
 * The one place where a peer's input is checked. Returns the message without any other fields, or why it is dropped.
 * It uses no schema library, since a decision brings some twenty messages, and garbage must be cheap to refuse.
 */
export function parseMessage(raw: unknown, bounds: MessageBounds): Message | Refusal {
  if (!isObject(raw)) return "malformed";
  const { type } = raw;
  if (type === "round" || type === "verdict") return parseRunMessage(type, raw, bounds);
  if (type === "beacon") return isRow(raw.row, bounds.n) ? { type, row: raw.row } : "malformed";
  if ((type !== "init" && type !== "echo") || !isObject(raw.label)) return "malformed";
  const label = parseLabel(raw.label, bounds);
  return typeof label === "string" ? label : { type, label };
}

function parseRunMessage(type: RunMessage["type"], fields: Fields, bounds: MessageBounds): RunMessage | Refusal {
  const { stage, id, round } = fields;
  if ((stage !== "gate" && stage !== "main") || typeof id !== "string" || !RUN_ID.test(id)) return "malformed";
  const body = fields.body as Value;
  if (type === "verdict")
    return refusalOf(body, bounds.maxBodyBytes[stage], MAX_MESSAGE_DEPTH) ?? { type, stage, id, body };
  if (!isBelow(round, 2 ** 53) || round === 0) return "malformed";
  if (body === undefined) return { type, stage, id, round };
  return refusalOf(body, bounds.maxBodyBytes[stage], MAX_MESSAGE_DEPTH) ?? { type, stage, id, round, body };
}

function parseLabel(fields: Fields, { n, maxSubjectBytes }: MessageBounds): Label | Refusal {
  const { initiator, tick, sequence, merge } = fields;
  if (!isBelow(initiator, n) || !isBelow(tick, TICKS) || !isBelow(sequence, SEQUENCES)) return "malformed";
  if (typeof merge !== "boolean") return "malformed";
  const subject = fields.subject as Value;
  const refusal = refusalOf(subject, maxSubjectBytes, MAX_VALUE_DEPTH);
  if (refusal !== undefined) return refusal;
  if (footprintOf(subject) > maxSubjectFootprintFor(maxSubjectBytes)) return "tooLarge";
  return { initiator, tick, sequence, subject, merge };
}

function refusalOf(value: unknown, maxBytes: number, maxDepth: number): Refusal | undefined {
  const size = measure(value, maxBytes, maxDepth);
  if (typeof size === "number") return undefined;
  return size.code === "TOO_LARGE" ? "tooLarge" : "malformed";
}

function isRow(given: unknown, n: number): given is Row {
  if (!Array.isArray(given) || given.length !== n) return false;
  // `findIndex`, unlike `every`, does not skip an array's holes.
  return given.findIndex((tick) => tick !== null && !isBelow(tick, TICKS)) === -1;
}

function isObject(given: unknown): given is Fields {
  return typeof given === "object" && given !== null && !Array.isArray(given);
}

function isBelow(given: unknown, limit: number): given is number {
  return typeof given === "number" && Number.isInteger(given) && given >= 0 && given < limit;
}
