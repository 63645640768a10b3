import type { z } from "zod";
import { MAX_NAME_BYTES } from "../transport.js";
import { valueSchema } from "../value/measure.js";
import type { Value } from "../value/value.js";
import { maxValueBytesOf, multiValued, type ValueProtocolOptions } from "./multi-valued.js";
import { parallel } from "./parallel.js";
import { defineProtocol, type Protocol } from "./protocol.js";

/**
 * Agreement on everyone's input, by member. A correct member's entry is its input; a faulty member's is some value or
 * `null`, but the same at every correct node. It decides after two rounds when no member lies.
 *
 * @example
 * ```ts
 * import { createNode, interactiveConsistency } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol: interactiveConsistency(), input: () => name.toUpperCase() });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("names"));
 * console.log(value); // {"a":"A","b":"B","c":"C","d":"D"}
 * ```
 */
export function interactiveConsistency<T extends Value = Value>(
  options: ValueProtocolOptions = {},
): Protocol<T, Record<string, T | null>> {
  const maxValueBytes = maxValueBytesOf(options);
  const value = valueSchema(maxValueBytes) as z.ZodType<T>;
  const agree = multiValued<T | null>(options);

  return defineProtocol<T, Record<string, T | null>, T>({
    rounds: (cluster) => 1 + agree.rounds(cluster),
    // The output adds each member's name to its value, which is more than `parallel` adds to a message.
    maxBytes: (cluster) => cluster.n * (MAX_NAME_BYTES + agree.maxBytes(cluster)) + 5,
    input: value,
    message: value,
    *run(input, context, decide) {
      const { members } = context;
      const heard = yield { all: input };

      const entries = new Map<string, T | null>();
      const output = (): Record<string, T | null> => Object.fromEntries(entries);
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
