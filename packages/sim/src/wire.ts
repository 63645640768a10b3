import { createHash } from "node:crypto";
import { encodeValue, type Value } from "@nic/core";

// The simulator stays outside the node, so it knows the messages as any peer would: from their documented format.

export type Label = { initiator: number; tick: number; sequence: number; subject: Value; merge: boolean };
export type RunMessage = {
  type: "round" | "verdict";
  stage: "gate" | "main";
  id: string;
  round?: number;
  body?: Value;
};
export type NodeMessage =
  | { type: "beacon"; row: (number | null)[] }
  | { type: "init" | "echo"; label: Label }
  | RunMessage;

/** A node's message, and how to put another one into the same `multiplex` channel. */
export interface Opened {
  readonly message: NodeMessage;
  wrap(message: NodeMessage): unknown;
}

const asItIs = (message: NodeMessage): unknown => message;

/** Finds a node's message in what a transport carries, unless that is something else or has been garbled. */
export function open(carried: unknown): Opened | undefined {
  if (!Array.isArray(carried)) return isNodeMessage(carried) ? { message: carried, wrap: asItIs } : undefined;
  const inner = carried.length === 2 ? open(carried[1]) : undefined;
  return inner && { message: inner.message, wrap: (message) => [carried[0], inner.wrap(message)] };
}

function isNodeMessage(given: unknown): given is NodeMessage {
  const { type, row, label, stage } = (given ?? {}) as Record<string, unknown>;
  if (type === "beacon") return Array.isArray(row);
  if (type === "init" || type === "echo") return typeof label === "object" && label !== null;
  return (type === "round" || type === "verdict") && typeof stage === "string";
}

export function toTick(count: number): number {
  return count & 0xffff;
}

export function labelId({ initiator, tick, sequence, subject, merge }: Label): string {
  return digest([initiator, tick, sequence, subject, merge]);
}

/** The id of a label's decision. */
export function runId(label: Label): string {
  return label.merge ? digest([label.subject]) : labelId(label);
}

function digest(value: Value): string {
  return createHash("sha256").update(encodeValue(value)).digest("hex");
}
