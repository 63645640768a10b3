import * as z from "zod";
import { defineProtocol, type Protocol } from "../protocols/protocol.js";
import { bitBackedBy } from "../protocols/tally.js";
import type { Quorums } from "../quorums.js";
import { isBytes } from "../value/realms.js";
import { type Coin, TICKET_BYTES } from "./coin.js";

type Message = boolean | null | Uint8Array;

/**
 * A phase leaves all correct nodes with one bit if a correct member wins the lottery, and the coin shows the only bit
 * that some of them may have kept. That bit is fixed before the first correct ticket is sent.
 */
function phasesFor({ n, quorum }: Quorums, failureProbability: number): number {
  const success = quorum / n / 2;
  return Math.ceil(Math.log(failureProbability) / Math.log(1 - success));
}

/** Binary consensus in the manner of Ben-Or and Rabin: phase king, with a common coin in place of the king. */
export function coinConsensus(coin: Coin, failureProbability: number): Protocol<boolean, boolean> {
  const ticket = z.custom<Uint8Array>((given) => isBytes(given) && given.length === TICKET_BYTES);

  return defineProtocol<boolean, boolean, Message>({
    rounds: (cluster) => 3 * phasesFor(cluster, failureProbability),
    maxBytes: TICKET_BYTES + 2,
    input: z.boolean(),
    message: z.union([z.boolean().nullable(), ticket]),
    *run(input, context, decide) {
      const { quorum, oneCorrect } = context;
      let bit = input;
      for (let phase = phasesFor(context, failureProbability); phase > 0; phase--) {
        const bits = yield { all: bit };
        // Every correct node's bit is in the inbox, and once they all hold one bit, no later phase changes it.
        const unanimous = bitBackedBy(bits, Math.max(quorum, bits.size));
        if (unanimous !== null) decide(unanimous);

        const proposals = yield { all: bitBackedBy(bits, quorum) };
        const kept = bitBackedBy(proposals, oneCorrect);
        // Then every correct node saw f+1 proposals and keeps the same bit, so nobody needs the coin.
        const sure = bitBackedBy(proposals, quorum);
        if (sure !== null) decide(sure);

        const flip = [context.id, context.round()];
        const inbox = yield sure === null ? { all: coin.ticket(flip) } : {};
        const tickets = [...inbox].filter((entry): entry is [string, Uint8Array] => isBytes(entry[1]));
        bit = kept ?? coin.toss(flip, new Map(tickets));
      }
      return bit;
    },
  });
}
