import * as z from "zod";
import { defineProtocol, type Protocol } from "../protocols/protocol.js";
import { countOf } from "../protocols/tally.js";

/**
 * The paper's silent wrapper (G1). It outputs 1 only if f+1 correct nodes joined with a one, so it is safe to run even
 * when some correct nodes never join.
 */
export function gateAround(inner: Protocol<boolean, boolean>): Protocol<boolean, boolean> {
  return defineProtocol<boolean, boolean, boolean>({
    rounds: (cluster) => 2 + inner.rounds(cluster),
    maxBytes: inner.maxBytes,
    message: z.boolean(),
    *run(accepted, context, decide) {
      const { f, quorum } = context;

      const votes = yield { all: accepted };
      const ones = countOf(votes, true);
      // Then nobody saw n-f, so no correct node sends a one in the next round.
      if (ones <= f) return false;
      // Every correct node's vote is among these.
      if (ones >= quorum && ones === votes.size) decide(true);

      const seconded = countOf(yield { all: ones >= quorum }, true);
      // Then every correct node enters the inner protocol with a zero. The others may need this one in it to see that.
      if (seconded <= f) decide(false);

      return yield* inner.run(seconded >= quorum, context, decide);
    },
  });
}
