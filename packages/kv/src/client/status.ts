import type { Clock } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { z } from "zod";
import { count } from "../api/commands.js";
import { fromUntrustedJson } from "../api/json.js";
import { transferSchema } from "../api/status.js";
import type { StatusReport } from "../server/http/status.js";
import { failureOf } from "./endpoint.js";
import { ClientError } from "./errors.js";
import type { Link } from "./link.js";

/** Fields and list items in all. A status has up to 7 for each peer. */
const MAX_ITEMS = 8192;

const counts = z.record(z.string(), count);

// Loose, so that `status --json` passes on what a newer replica adds.
export const statusSchema: z.ZodType<StatusReport> = z.looseObject({
  name: z.string(),
  ready: z.boolean(),
  height: count,
  revision: count.nullable(),
  stateHash: z.string().nullable(),
  restoring: z.boolean(),
  voting: z.boolean(),
  transfer: transferSchema.loose().nullable(),
  firstHeight: count,
  stalledMs: count,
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

/** The status of the first replica that gives one. Each gets its share of the time. */
export async function askStatus(
  links: readonly Link[],
  clock: Clock,
  timeoutMs: number,
  closed: AbortSignal,
): Promise<StatusReport> {
  const reasons: string[] = [];
  let refused = true;
  for (const link of links) {
    if (closed.aborted) throw new ClientError("closed", "The client was closed.");
    // Closing the client cuts the link's connections, and so ends the wait too.
    const late = new AbortController();
    const cancel = clock.schedule(timeoutMs / links.length, () => late.abort());
    const reply = await link.status(late.signal);
    cancel();
    const status =
      "text" in reply && reply.status === 200 && tryParse(statusSchema, fromUntrustedJson(reply.text, MAX_ITEMS));
    if (status) return status;
    const { kind, reason } = failureOf(reply);
    refused &&= kind === "refused";
    reasons.push(`${link.name}: ${reason}.`);
  }
  throw new ClientError(refused ? "refused" : "unavailable", `No replica could answer. ${reasons.join(" ")}`);
}
