import * as z from "zod";
import { defineProtocol, type Inbox, type Protocol } from "./protocol.js";
import { bitBackedBy, countOf } from "./tally.js";

/**
 * Binary consensus in 3(f+1) rounds (Berman, Garay and Perry). If all correct nodes have the same input, that is the
 * output. It decides as soon as a round is unanimous, which is the first when no member dissents.
 *
 * @example
 * ```ts
 * import { createNode, phaseKing } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol: phaseKing(), input: () => name !== "d" });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("commit?"));
 * console.log(value); // true
 * ```
 */
export function phaseKing(): Protocol<boolean, boolean> {
  return defineProtocol<boolean, boolean, boolean | null>({
    rounds: ({ f }) => 3 * (f + 1),
    maxBytes: 1,
    input: z.boolean(),
    message: z.boolean().nullable(),
    *run(input, { self, members, oneCorrect, quorum }, decide) {
      // Every correct node's message is in the inbox, and once they all hold one bit, no later phase changes it.
      const decideIfUnanimous = (inbox: Inbox<boolean | null>): void => {
        const bit = bitBackedBy(inbox, Math.max(quorum, inbox.size));
        if (bit !== null) decide(bit);
      };

      let bit = input;
      // One of f+1 kings is correct, and its phase leaves all correct nodes with the same bit.
      for (const king of members.slice(0, oneCorrect)) {
        const bits = yield { all: bit };
        decideIfUnanimous(bits);

        const proposals = yield { all: bitBackedBy(bits, quorum) };
        decideIfUnanimous(proposals);
        bit = bitBackedBy(proposals, oneCorrect) ?? bit;
        const sure = countOf(proposals, bit) >= quorum;

        const ruling = yield self === king ? { all: bit } : {};
        if (!sure) bit = ruling.get(king) ?? bit;
      }
      return bit;
    },
  });
}
