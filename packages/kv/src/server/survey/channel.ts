import type { Transport, Value } from "@nic/core";
import { z } from "zod";
import { readingSchema } from "../../api/cluster-report.js";

const CHANNEL = "survey";

/** A question carries its sender's clock, and the answer repeats that. A report and its details are checked only if awaited. */
export const messageSchema = z.union([
  z.tuple([z.literal("ping"), readingSchema]),
  z.tuple([z.literal("pong"), readingSchema, readingSchema]),
  z.tuple([z.literal("ask"), readingSchema]),
  z.tuple([z.literal("report"), readingSchema, z.unknown(), z.unknown()]),
]);

export function envelope(message: Value): Value {
  return [CHANNEL, message];
}

export function isSurvey(message: unknown): message is readonly unknown[] {
  return Array.isArray(message) && message[0] === CHANNEL;
}

/** `transport` for the replica, which would count the survey's messages as malformed. */
export function withoutSurvey(transport: Transport): Transport {
  return {
    self: transport.self,
    members: transport.members,
    nodeDefaults: transport.nodeDefaults,
    membership: transport.membership,
    linkProblem: (peer) => transport.linkProblem?.(peer),
    send: (to, message) => transport.send(to, message),
    broadcast: (message) => transport.broadcast(message),
    subscribe: (listener) =>
      transport.subscribe({
        message(from, message) {
          if (!isSurvey(message)) listener.message(from, message);
        },
        down: (peer) => listener.down?.(peer),
        up: (peer) => listener.up?.(peer),
      }),
  };
}
