import * as z from "zod";
import { NicError } from "../errors.js";
import { DEFAULT_MAX_VALUE_BYTES, MAX_VALUE_DEPTH, measure, valueSchema } from "../value/measure.js";
import type { Value } from "../value/value.js";
import { phaseKing } from "./phase-king.js";
import { defineProtocol, type Inbox, type Protocol } from "./protocol.js";
import { mostCommon } from "./tally.js";

/** Options of the built-in protocols that take any `Value`. They must be the same at every node. */
export interface ValueProtocolOptions {
  /** The largest encoded size of an input. Default: 64 KiB. */
  readonly maxValueBytes?: number;
  /** The protocol that settles a dispute. Default: `phaseKing()`. */
  readonly binary?: Protocol<boolean, boolean>;
}

/** The bound that `options` sets, checked. */
export function maxValueBytesOf({ maxValueBytes = DEFAULT_MAX_VALUE_BYTES }: ValueProtocolOptions): number {
  if (Number.isSafeInteger(maxValueBytes) && maxValueBytes >= 1) return maxValueBytes;
  throw new NicError("INVALID_CONFIG", 'Option "maxValueBytes" must be a whole number from 1 up.');
}

/**
 * Consensus on any `Value` (Turpin and Coan's reduction to binary consensus). The output is a correct node's input, or `null`
 * when the inputs differ too much. If all correct nodes have the same input, that is the output, after one round when
 * no member dissents.
 *
 * @example
 * ```ts
 * import { createNode, multiValued } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol: multiValued<number>(), input: () => (name === "d" ? 7 : 42) });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("price"));
 * console.log(value); // 42
 * ```
 */
export function multiValued<T extends Value = Value>(options: ValueProtocolOptions = {}): Protocol<T, T | null> {
  const maxValueBytes = maxValueBytesOf(options);
  const isValue = (given: unknown): boolean => typeof measure(given, maxValueBytes, MAX_VALUE_DEPTH) === "number";
  const { binary = phaseKing() } = options;

  return defineProtocol<T, T | null, T[]>({
    rounds: (cluster) => 2 + binary.rounds(cluster),
    maxBytes: (cluster) => Math.max(maxValueBytes + 1, binary.maxBytes(cluster)),
    input: valueSchema(maxValueBytes) as z.ZodType<T>,
    // `[value]`, or `[]` for "no value had a quorum", which `null` could not say because it is a value.
    message: z.custom<T[]>((given) => Array.isArray(given) && given.length <= 1 && given.every(isValue)),
    *run(input, context, decide) {
      const { quorum, oneCorrect } = context;
      const backedBy = (inbox: Inbox<T[]>, count: number): T[] => {
        const top = mostCommon([...inbox.values()].filter((message) => message.length > 0));
        return top !== undefined && top.count >= count ? top.value : [];
      };
      // Every correct node's message is in the inbox, so if all are equal, the later rounds can only confirm them.
      const decideIfUnanimous = (inbox: Inbox<T[]>): void => {
        const top = mostCommon(inbox.values());
        if (top !== undefined && top.count >= Math.max(quorum, inbox.size)) decide(top.value[0] ?? null);
      };

      const inputs = yield { all: [input] };
      decideIfUnanimous(inputs);

      // Two quorums share a correct node, so correct nodes propose at most one value between them.
      const proposals = yield { all: backedBy(inputs, quorum) };
      decideIfUnanimous(proposals);

      // If any correct node saw a quorum of proposals, every correct node saw f+1 and knows the value.
      const candidate = backedBy(proposals, oneCorrect)[0] ?? null;
      const output = (agreed: boolean): T | null => (agreed ? candidate : null);
      const sure = backedBy(proposals, quorum).length > 0;
      return output(yield* binary.run(sure, context, (agreed) => decide(output(agreed))));
    },
  });
}
