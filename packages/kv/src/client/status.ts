import type { Clock } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { fromUntrustedJson } from "../api/json.js";
import type { StatusReport } from "../api/status.js";
import { statusSchema } from "../api/status.js";
import { ClientError } from "./errors.js";
import { failureOf } from "./failure.js";
import type { Link } from "./link.js";

/** Fields and list items in all. A status has up to 7 for each peer. */
const MAX_ITEMS = 8192;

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
