import { pathOfKey } from "../http/key-path.js";
import type { StatusReport } from "../http/status.js";
import type { Consistency } from "../service/store.js";
import { asEntry, asProblem, asRevision, asStatus, type Entry } from "./answers.js";
import { type Answer, exchange, type Question } from "./exchange.js";

/** Why a call failed. Only after `outcome-unknown` may a write have been applied. */
export type ClientErrorCode = "no-such-key" | "refused" | "unavailable" | "outcome-unknown";

export class ClientError extends Error {
  override readonly name = "ClientError";
  readonly code: ClientErrorCode;

  constructor(code: ClientErrorCode, message: string) {
    super(message);
    this.code = code;
  }
}

/** Talks to the first of its endpoints that can answer, and believes it. */
export class Client {
  private readonly endpoints: readonly URL[];
  private readonly timeoutMs: number;

  constructor(endpoints: readonly URL[], timeoutMs: number) {
    this.endpoints = endpoints;
    this.timeoutMs = timeoutMs;
  }

  /** Resolves with the write's revision. */
  put(key: string, value: Uint8Array): Promise<number> {
    return this.ask({ method: "PUT", path: pathOfKey(key), body: value }, asRevision, key);
  }

  /** Resolves with the deletion's revision. */
  delete(key: string): Promise<number> {
    return this.ask({ method: "DELETE", path: pathOfKey(key) }, asRevision, key);
  }

  get(key: string, consistency: Consistency = "linearizable"): Promise<Entry> {
    return this.ask({ method: "GET", path: `${pathOfKey(key)}?consistency=${consistency}` }, asEntry, key);
  }

  status(): Promise<StatusReport> {
    return this.ask({ method: "GET", path: "/v1/status" }, asStatus);
  }

  private async ask<T>(question: Question, read: (answer: Answer) => T | undefined, key?: string): Promise<T> {
    const isWrite = question.method !== "GET";
    const failures: string[] = [];
    for (const endpoint of this.endpoints) {
      const result = await exchange(endpoint, question, this.timeoutMs);
      let reason: string;
      let surelyNotApplied: boolean;
      if ("sent" in result) {
        reason = result.reason;
        surelyNotApplied = !result.sent;
      } else {
        const wanted = result.status === 200 ? read(result) : undefined;
        if (wanted !== undefined) return wanted;
        const problem = asProblem(result);
        if (problem && result.status >= 400 && result.status < 500) {
          if (problem.code === "no-such-key") throw new ClientError(problem.code, `There is no key "${key}".`);
          throw new ClientError("refused", `${endpoint.origin} refused the request. ${problem.detail}`);
        }
        reason = problem?.detail.replace(/\.$/, "") ?? `its answer, with status ${result.status}, is not nic-kv's`;
        // A proxy may answer 503 after it has passed the request on. Only a replica's own 503 is a promise.
        surelyNotApplied = problem !== undefined && result.status === 503;
      }

      failures.push(`${endpoint.origin}: ${reason}.`);
      if (isWrite && !surelyNotApplied) {
        const advice = "The outcome is unknown: the write may have been applied, or may yet be.";
        throw new ClientError("outcome-unknown", `${advice} ${failures.at(-1)}`);
      }
    }
    const summary = isWrite ? "Nothing was written." : "No replica could answer.";
    throw new ClientError("unavailable", `${summary} ${failures.join(" ")}`);
  }
}
