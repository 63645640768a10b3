import * as z from "zod";
import type { Value } from "../value/value.js";
import { phaseKing } from "./phase-king.js";
import { defineProtocol, type Inbox, type Protocol } from "./protocol.js";
import { mostCommon } from "./tally.js";
import {
  type AllowedValues,
  allowedValues,
  type TypedProtocolOptions,
  type ValueProtocolOptions,
} from "./value-options.js";

/**
 * Consensus on any `Value` (Turpin and Coan's reduction to binary consensus). The output is a correct node's input, or `null`
 * when the inputs differ too much. If all correct nodes have the same input, that is the output, after one round when
 * no member dissents.
 *
 * @example
 * ```ts
 * import { createNode, multiValued } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 * import { z } from "zod";
 *
 * const protocol = multiValued({ schema: z.number() });
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol, input: () => (name === "d" ? 7 : 42) });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("price"));
 * console.log(value); // 42
 * ```
 */
export function multiValued<T>(options: TypedProtocolOptions<T>): Protocol<T, T | null>;
// The second type parameter sends a call that names `T` on to the next signature.
/** Consensus on any `Value`. The output is a correct node's input, or `null` when the inputs differ too much. */
export function multiValued<T extends Value, _Inferred>(options?: ValueProtocolOptions): Protocol<T, T | null>;
/**
 * @deprecated Nothing checks `T`. A node without an `input` function takes the subject as its input, so a faulty
 * initiator can have any `Value` decided. Use `multiValued({ schema })`.
 */
export function multiValued<T extends Value = Value>(options?: ValueProtocolOptions): Protocol<T, T | null>;
export function multiValued(options: ValueProtocolOptions = {}): Protocol<unknown, unknown> {
  return agreeOn(allowedValues(options), options.binary);
}

/** `multiValued`, on the values that are `allowed`. */
export function agreeOn(allowed: AllowedValues, binary = phaseKing()): Protocol {
  return defineProtocol<Value, Value, Value[]>({
    rounds: (cluster) => 2 + binary.rounds(cluster),
    maxBytes: (cluster) => Math.max(allowed.maxValueBytes + 1, binary.maxBytes(cluster)),
    input: allowed.input,
    // `[value]`, or `[]` for "no value had a quorum", which `null` could not say because it is a value.
    message: z.custom<Value[]>((given) => Array.isArray(given) && given.length <= 1 && given.every(allowed.includes)),
    *run(input, context, decide) {
      const { quorum, oneCorrect } = context;
      const backedBy = (inbox: Inbox<Value[]>, count: number): Value[] => {
        const top = mostCommon([...inbox.values()].filter((message) => message.length > 0));
        return top !== undefined && top.count >= count ? top.value : [];
      };
      // Every correct node's message is in the inbox, so if all are equal, the later rounds can only confirm them.
      const decideIfUnanimous = (inbox: Inbox<Value[]>): void => {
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
      const output = (agreed: boolean): Value => (agreed ? candidate : null);
      const sure = backedBy(proposals, quorum).length > 0;
      return output(yield* binary.run(sure, context, (agreed) => decide(output(agreed))));
    },
  });
}
