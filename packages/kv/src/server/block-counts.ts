import type { Replica } from "@nic/replica";
import type { BlockCounts } from "../api/status.js";

/** Counts the blocks that `replica` applies from now on, by how they became final. Returns a function that reads it. */
export function countBlocks(replica: Pick<Replica, "on">): () => BlockCounts {
  const counts = { oneRound: 0, twoRounds: 0, run: 0 };
  replica.on("trace", (trace) => {
    if (trace.type === "applied") counts[trace.path]++;
  });
  return () => ({ ...counts });
}
