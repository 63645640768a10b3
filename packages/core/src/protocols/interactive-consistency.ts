import { MAX_NAME_BYTES } from "../transport.js";
import type { Value } from "../value/value.js";
import { agreeOn } from "./multi-valued.js";
import { parallel } from "./parallel.js";
import { defineProtocol, type Protocol } from "./protocol.js";
import { allowedValues, type TypedProtocolOptions, type ValueProtocolOptions } from "./value-options.js";

/**
 * Agreement on everyone's input, by member. A correct member's entry is its input; a faulty member's is some value
 * that passes `schema`, or `null`, but the same at every correct node. It decides after two rounds when no member lies.
 *
 * @example
 * ```ts
 * import { createNode, interactiveConsistency } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 * import { z } from "zod";
 *
 * const protocol = interactiveConsistency({ schema: z.string() });
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol, input: () => name.toUpperCase() });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("names"));
 * console.log(value); // {"a":"A","b":"B","c":"C","d":"D"}
 * ```
 */
export function interactiveConsistency<T>(options: TypedProtocolOptions<T>): Protocol<T, Record<string, T | null>>;
// The second type parameter sends a call that names `T` on to the next signature.
/** Agreement on everyone's input, by member. A faulty member's entry is any `Value`, the same at every correct node. */
export function interactiveConsistency<T extends Value, _Inferred>(
  options?: ValueProtocolOptions,
): Protocol<T, Record<string, T | null>>;
/** @deprecated Nothing checks `T`: a faulty member's entry can be any `Value`. Use `interactiveConsistency({ schema })`. */
export function interactiveConsistency<T extends Value = Value>(
  options?: ValueProtocolOptions,
): Protocol<T, Record<string, T | null>>;
export function interactiveConsistency(options: ValueProtocolOptions = {}): Protocol<unknown, Record<string, unknown>> {
  const allowed = allowedValues(options);
  const agree = agreeOn({ ...allowed, includes: (given) => given === null || allowed.includes(given) }, options.binary);

  return defineProtocol<Value, Record<string, Value>, Value>({
    rounds: (cluster) => 1 + agree.rounds(cluster),
    // The output adds each member's name to its value, which is more than `parallel` adds to a message.
    maxBytes: (cluster) => cluster.n * (MAX_NAME_BYTES + agree.maxBytes(cluster)) + 5,
    input: allowed.input,
    message: allowed.input,
    *run(input, context, decide) {
      const { members } = context;
      const heard = yield { all: input };

      const entries = new Map<string, Value>();
      const output = (): Record<string, Value> => Object.fromEntries(entries);
      yield* parallel(
        members.map((member) =>
          agree.run(heard.get(member) ?? null, context, (entry) => {
            if (entries.set(member, entry).size === members.length) decide(output());
          }),
        ),
      );
      return output();
    },
  });
}
