import { setTimeout as sleep } from "node:timers/promises";
import { keyPath, send } from "../http.js";
import { PATIENCE } from "./fleet.mjs";

const THINK_MS = 20;
const RETRY_MS = 10;

/** Writers that each put new keys, one after the other, and remember which were acknowledged. */
export class Load {
  /** By key, the revision. The value is the key. */
  acknowledged = new Map();
  /** The writes that a client gave up on. */
  failures = [];
  #slowest = {};
  #count = 0;
  #writers = new Set();

  /** Starts a writer of the given kind. `put` resolves with the revision. Gives the function that stops it. */
  add(kind, put) {
    let isStopped = false;
    const done = (async () => {
      for (; !isStopped; await sleep(THINK_MS)) {
        const [key, began] = [`${kind}/${++this.#count}`, performance.now()];
        try {
          this.acknowledged.set(key, await put(key));
        } catch (error) {
          this.failures.push(`${key}: ${error.message}`);
        }
        this.#slowest[kind] = Math.max(this.#slowest[kind] ?? 0, performance.now() - began);
      }
    })();
    const stop = () => {
      isStopped = true;
      return done;
    };
    this.#writers.add(stop);
    return stop;
  }

  /** By kind, the longest that a write has taken since the last call, retries included, in milliseconds. */
  takeSlowest() {
    const slowest = this.#slowest;
    this.#slowest = {};
    return slowest;
  }

  stop() {
    return Promise.all([...this.#writers].map((stop) => stop()));
  }

  /** The acknowledged keys that `client` does not find, with their value and revision. */
  async lostAt(client) {
    const lost = new Map(this.acknowledged);
    for (let page = { items: [], more: true }; page.more; ) {
      page = await client.list({ after: page.items.at(-1)?.key, as: "text" });
      for (const { key, value, revision } of page.items)
        if (value === key && lost.get(key) === revision) lost.delete(key);
    }
    return [...lost.keys()];
  }
}

/** Puts over plain HTTP, as behind a load balancer: it stays with one member, and after any failure tries the next. */
export function httpWriter(fleet, first) {
  let at = first;
  return async (key) => {
    for (const end = performance.now() + PATIENCE.limitMs; performance.now() < end; await sleep(RETRY_MS)) {
      const up = fleet.names.filter(fleet.isUp);
      if (!fleet.isUp(at)) at = up[0];
      const reply = await send(fleet.port(at), "PUT", keyPath(key), key, { "idempotency-key": key }).catch(() => {});
      if (reply?.status === 200) return reply.json().revision;
      if (reply && reply.status !== 503 && reply.status !== 504) throw new Error(reply.text);
      at = up[(up.indexOf(at) + 1) % up.length];
    }
    throw new Error("No member took it.");
  };
}

export function clientWriter(client) {
  return (key) => client.put(key, key);
}
