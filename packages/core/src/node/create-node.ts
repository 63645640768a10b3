import { NicError } from "../errors.js";
import { checkInput } from "../instances/application.js";
import { createAbortable } from "../internal/abortable.js";
import { maxSubjectFootprintFor } from "../limits.js";
import { footprintOf } from "../value/footprint.js";
import { MAX_VALUE_DEPTH, measureOrThrow } from "../value/measure.js";
import { copyValue, type Value } from "../value/value.js";
import type { Decision, InitiateOptions, NicNode, NodeOptions } from "./api.js";
import { type Config, configure } from "./options.js";
import { NodeRuntime } from "./runtime.js";

const abortable = createAbortable((message) => new NicError("INVALID_CONFIG", message));

/**
 * Starts one member of a cluster. It runs at once, and is ready about 13 `maxDelayMs` after n-f members can talk.
 * Throws `INVALID_CONFIG` for a bad option.
 *
 * @example
 * ```ts
 * import { createNode, multiValued } from "@nic/core";
 * import { createSimulation } from "@nic/sim";
 *
 * const sim = createSimulation({ seed: 1, members: ["a", "b", "c", "d"] });
 * const start = (name: string) => {
 *   const { transport, clock } = sim.start(name);
 *   return createNode({ transport, clock, protocol: multiValued() });
 * };
 * const node = start("a");
 * for (const name of ["b", "c", "d"]) start(name);
 * const { value } = await sim.settle(node.initiate("deploy v2"));
 * console.log(value); // "deploy v2"
 * ```
 */
export function createNode<Input, Output>(options: NodeOptions<Input, Output>): NicNode<Output> {
  const config = configure(options);
  // Whatever is delivered, a correct node's protocol has output it.
  return publicApiOf(new NodeRuntime(config), config) as NicNode<Output>;
}

/** The methods that the user gets for a running node. */
export function publicApiOf(runtime: NodeRuntime, config: Config): NicNode {
  const { maxDelayMs, decisionMs, stabilizationMs, initiationWindowMs, rememberMs, mergeMs } = config.timeouts;
  const close = (): void => runtime.close();
  return {
    timing: Object.freeze({ maxDelayMs, decisionMs, stabilizationMs, initiationWindowMs, rememberMs, mergeMs }),
    ready: (options) => abortable<void>(options?.signal, (waiter) => runtime.whenReady(waiter), config.links),
    initiate: (subject, options) =>
      abortable<Decision>(
        options?.signal,
        (waiter) => runtime.initiate({ ...waiter, subject: checkSubject(subject, config), merge: checkMerge(options) }),
        config.links,
      ),
    on: (name, listener) => runtime.listeners.on(name, listener),
    status: () => runtime.status(),
    close,
    [Symbol.dispose]: close,
  };
}

function checkSubject(subject: Value, { maxSubjectBytes, application }: Config): Value {
  measureOrThrow(subject, "The subject", maxSubjectBytes, MAX_VALUE_DEPTH);
  if (footprintOf(subject) > maxSubjectFootprintFor(maxSubjectBytes)) {
    const advice = "Use a digest of it, or raise maxSubjectBytes on every node.";
    throw new NicError("TOO_LARGE", `The subject holds too many arrays, objects and strings. ${advice}`);
  }
  if (application.input === undefined) {
    checkInput(application.protocol, subject, 'The subject is the input, since there is no "input" option, and it');
  }
  return copyValue(subject);
}

function checkMerge(options: InitiateOptions | undefined): boolean {
  const merge = options?.merge ?? false;
  if (typeof merge !== "boolean") throw new NicError("INVALID_CONFIG", 'Option "merge" must be true or false.');
  return merge;
}
