import * as z from "zod";
import { screen } from "../internal/parse.js";
import type { Value } from "../value/value.js";
import type { Inbox, Step, Steps } from "./protocol.js";

/**
 * One message of each protocol: `[]` where it sends nothing, else `[message]`. Each slot is checked as it is opened.
 * `z.array` would visit, and complain about, every element of whatever a faulty member sends.
 */
const bundleSchema = z.custom<unknown[]>(Array.isArray);

/**
 * Runs several protocols in the same rounds, and gives their outputs in order:
 * `const [a, b] = yield* parallel([first.run(x, context), second.run(y, context)])`.
 * It takes as many rounds as the longest of them. Its messages take the sum of theirs, plus 1 byte each and 5 in all.
 */
export function* parallel<const Outputs extends readonly unknown[]>(
  runs: {
    readonly [K in keyof Outputs]: Steps<Outputs[K]>;
  },
): Steps<Outputs> {
  let states = runs.map((run) => run.next());
  while (states.some((state) => !state.done)) {
    const steps = states.map((state) => (state.done ? undefined : state.value));
    const bundles = (yield bundle(steps)) as Inbox<unknown[]>;
    states = states.map((state, i) =>
      state.done ? state : (runs[i] as Steps<unknown>).next(unbundle(bundles, i, state.value.schema)),
    );
  }
  return states.map((state): unknown => state.value) as readonly unknown[] as Outputs;
}

function bundle(steps: readonly (Step | undefined)[]): Step {
  const slot = (message: Value | undefined): Value => (message === undefined ? [] : [message]);
  if (steps.every((step) => step?.each === undefined)) {
    return { schema: bundleSchema, all: steps.map((step) => slot(step?.all)) };
  }
  return {
    schema: bundleSchema,
    each: (member) => steps.map((step) => slot(step?.each ? step.each(member) : step?.all)),
  };
}

function unbundle(bundles: Inbox<unknown[]>, index: number, schema: z.ZodType): Inbox<unknown> {
  const inbox = new Map<string, unknown>();
  for (const [member, slots] of bundles) {
    const slot = slots[index];
    const parsed = Array.isArray(slot) && slot.length === 1 ? screen(schema, slot[0]) : undefined;
    if (parsed !== undefined) inbox.set(member, parsed.data);
  }
  return inbox;
}
