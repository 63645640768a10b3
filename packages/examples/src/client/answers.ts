import { z } from "zod";
import type { StatusReport } from "../http/status.js";
import type { Answer } from "./exchange.js";

export type Entry = { readonly revision: number; readonly value: Uint8Array };

const count = z.int().nonnegative();
const counts = z.record(z.string(), count);

const problemSchema = z.object({ code: z.string(), detail: z.string() });
const writtenSchema = z.object({ revision: count });

// Loose, so that `status --json` passes on what a newer replica adds.
const statusSchema: z.ZodType<StatusReport> = z.looseObject({
  name: z.string(),
  ready: z.boolean(),
  height: count,
  revision: count,
  stateHash: z.string(),
  peers: z.array(
    z.looseObject({
      name: z.string(),
      connected: z.boolean(),
      reachable: z.boolean(),
      trusted: z.boolean(),
      height: count.nullable(),
      problem: z.string().optional(),
    }),
  ),
  certifiedHeight: count,
  attempt: count,
  pendingWrites: count,
  dropped: z.looseObject({ handshakes: counts, frames: counts, messages: counts }),
  unsent: counts,
});

// Whatever listens at an endpoint can say anything. Each of these gives `undefined` for an answer that is not ours.

export function asProblem(answer: Answer): z.infer<typeof problemSchema> | undefined {
  return problemSchema.safeParse(jsonOf(answer)).data;
}

export function asRevision(answer: Answer): number | undefined {
  return writtenSchema.safeParse(jsonOf(answer)).data?.revision;
}

export function asStatus(answer: Answer): StatusReport | undefined {
  return statusSchema.safeParse(jsonOf(answer)).data;
}

export function asEntry({ etag = "", body }: Answer): Entry | undefined {
  const digits = /^"(\d{1,15})"$/.exec(etag)?.[1];
  return digits === undefined ? undefined : { revision: Number(digits), value: body };
}

function jsonOf({ body }: Answer): unknown {
  try {
    return JSON.parse(body.toString());
  } catch {
    return undefined;
  }
}
