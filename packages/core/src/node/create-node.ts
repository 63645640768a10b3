import type { Waiter } from "../calls/call.js";
import { NicError } from "../errors.js";
import { checkInput } from "../instances/application.js";
import { maxSubjectFootprintFor } from "../limits.js";
import { footprintOf } from "../value/footprint.js";
import { MAX_VALUE_DEPTH, measureOrThrow } from "../value/measure.js";
import { copyValue, type Value } from "../value/value.js";
import type { Decision, InitiateOptions, NicNode, NodeOptions } from "./api.js";
import { type Config, configure } from "./options.js";
import { NodeRuntime } from "./runtime.js";

/**
 * Starts one member of a cluster. It runs at once, and is ready about 13 `maxDelayMs` after n-f members can talk.
 * Throws `INVALID_CONFIG` for a bad option.
 */
export function createNode<Input, Output>(options: NodeOptions<Input, Output>): NicNode<Output> {
  const config = configure(options);
  // Whatever is delivered, a correct node's protocol has output it.
  return publicApiOf(new NodeRuntime(config), config) as NicNode<Output>;
}

/** The public face of a running member. */
export function publicApiOf(member: NodeRuntime, config: Config): NicNode {
  const { maxDelayMs, decisionMs, stabilizationMs, initiationWindowMs, rememberMs, mergeMs } = config.timeouts;
  const close = (): void => member.close();
  return {
    timing: Object.freeze({ maxDelayMs, decisionMs, stabilizationMs, initiationWindowMs, rememberMs, mergeMs }),
    ready: (options) => abortable<void>(options?.signal, (waiter) => member.whenReady(waiter)),
    initiate: (subject, options) =>
      abortable<Decision>(options?.signal, (waiter) =>
        member.initiate({ ...waiter, subject: checkSubject(subject, config), merge: checkMerge(options) }),
      ),
    on: (name, listener) => member.listeners.on(name, listener),
    status: () => member.status(),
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

/** A promise that `signal` can reject. `begin` returns a function that withdraws the waiter. */
function abortable<T>(signal: AbortSignal | undefined, begin: (waiter: Waiter<T>) => () => void): Promise<T> {
  if (signal === undefined) return new Promise((resolve, reject) => void begin({ resolve, reject }));
  if (!(signal instanceof AbortSignal)) {
    return Promise.reject(new NicError("INVALID_CONFIG", 'Option "signal" must be an AbortSignal.'));
  }
  let abort = (): void => {};
  return new Promise<T>((resolve, reject) => {
    signal.throwIfAborted();
    const withdraw = begin({ resolve, reject });
    abort = () => {
      withdraw();
      reject(signal.reason);
    };
    signal.addEventListener("abort", abort);
  }).finally(() => signal.removeEventListener("abort", abort));
}
