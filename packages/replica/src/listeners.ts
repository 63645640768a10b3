import { Listeners } from "@nic/core/internal";
import type { ReplicaEvents } from "./api.js";
import { ReplicaError } from "./errors.js";

/** The user's listeners, whose failures must not reach the log. */
export function createListeners(): Listeners<ReplicaEvents> {
  return new Listeners<ReplicaEvents>(["block", "restored", "configuration", "trace", "error"], {
    misuse: () =>
      new ReplicaError(
        "INVALID_CONFIG",
        'Call on("block", listener), or the same with "restored", "configuration", "trace" or "error".',
      ),
    failed: (name, cause) => new Error(`A "${name}" listener threw.`, { cause }),
  });
}
