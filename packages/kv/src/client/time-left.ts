import { setMaxListeners } from "node:events";
import { type Call, digestOfCall } from "../api/calls.js";
import { toJson } from "../api/json.js";
import { newNonce } from "../api/older-clients.js";
import type { Endpoint } from "./endpoint.js";
import { ClientError } from "./errors.js";
import { describeFailures, type Failure } from "./failure.js";
import type { Replicas } from "./quorum-request.js";
import { pause } from "./waiting.js";

const RETRY_MS = 400;
/** Stands for a lease that has ended, which is less time than any other has. */
const GONE = -1;

/**
 * The milliseconds that a lease has left, or nothing if there is no such lease. Each replica counts on its own clock, so
 * no two sign the same. This takes the median of 2f+1 members' figures, which lies between those of two correct ones.
 */
export async function askTimeLeft(
  replicas: Replicas,
  lease: number,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<number | undefined> {
  const { clock, trust, epochCheck } = replicas;
  const deadline = clock.now() + timeoutMs;
  for (;;) {
    const { epoch } = trust;
    try {
      return await askInOneEpoch(replicas, lease, deadline - clock.now(), signal);
    } catch (error) {
      if (!(error instanceof ClientError) || error.code === "closed") throw error;
      if (error.code === "refused") await epochCheck.run();
      if (trust.epoch === epoch || clock.now() >= deadline) throw error;
    }
  }
}

/** It stops asking once the client has learnt of a later epoch. */
async function askInOneEpoch(
  { clock, trust, ranking, closed }: Replicas,
  lease: number,
  timeoutMs: number,
  signal?: AbortSignal,
): Promise<number | undefined> {
  const call: Call = { op: "time-left", nonce: newNonce(), lease };
  const [body, digest] = [Buffer.from(toJson(call)), digestOfCall(call)];
  const { epoch, needed: oneCorrect } = trust;
  const needed = 2 * oneCorrect - 1;
  // Members count, not endpoints: a liar can pass on what another has signed.
  const figures = new Map<string, number>();
  const failures = new Map<Endpoint, Failure>();
  const isRefused = (): boolean => [...failures.values()].filter(({ kind }) => kind === "refused").length >= oneCorrect;
  const over = new AbortController();
  const stop = (): void => over.abort("over");
  setMaxListeners(0, over.signal);

  async function ask(endpoint: Endpoint): Promise<void> {
    failures.set(endpoint, { kind: "unclear", reason: "no answer in time" });
    while (!over.signal.aborted) {
      const result = await endpoint.ask(body, digest, over.signal);
      if (trust.epoch !== epoch) stop();
      if (over.signal.aborted) return;
      if (!("answer" in result)) failures.set(endpoint, result);
      else if (result.answer.kind === "time-left") {
        figures.set(result.member, result.answer.ms ?? GONE);
        failures.delete(endpoint);
      }
      if (figures.size >= needed || isRefused()) stop();
      if ("answer" in result) return;
      await pause(clock, RETRY_MS, over.signal);
    }
  }

  const cancel = clock.schedule(timeoutMs, stop);
  for (const each of [closed, signal]) each?.addEventListener("abort", stop);
  if (!closed.aborted && !signal?.aborted) await Promise.all(ranking.endpoints.map(ask));
  cancel();
  for (const each of [closed, signal]) each?.removeEventListener("abort", stop);

  signal?.throwIfAborted();
  if (closed.aborted) throw new ClientError("closed", "The client was closed.");
  if (figures.size < needed) {
    const summary = isRefused() ? "The request was refused." : `The time left takes answers from ${needed} members.`;
    throw new ClientError(isRefused() ? "refused" : "unavailable", `${summary} ${describeFailures(failures)}`.trim());
  }
  const median = [...figures.values()].sort((a, b) => a - b)[oneCorrect - 1] ?? GONE;
  return median === GONE ? undefined : median;
}
