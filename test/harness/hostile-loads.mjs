// Costly input for a real cluster whose last member is faulty-member.mjs, and a writer that shows what it costs others.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { createClient } from "@nic/kv/client";
import { send } from "./http.js";
import { createCluster, launchReplica } from "./serve-cluster.js";

export const CORRECT = [0, 1, 2];
export const FAULTY = 3;

/** The flags of `init` that `clientOf` needs. Replicas check signatures only if the cluster lists a client. */
export const WITH_CLIENT_KEY = ["--client", "app"];

const FAULTY_COMMAND = [process.execPath, fileURLToPath(new URL("faulty-member.mjs", import.meta.url))];

/** Three `serve` processes and the faulty member, all ready. `faulty` has the controls of the latter. */
export async function startHostileCluster(box, init) {
  const start = (i, args) => launchReplica(box, args, i === FAULTY ? FAULTY_COMMAND : undefined);
  const cluster = await createCluster(box, { init, start });
  await cluster.startAll();
  const post = async (path) => (await send(cluster.httpPort(FAULTY), "POST", `/${path}`)).json();
  const faulty = {
    submit: (kind) => post(`submit/${kind}`),
    setMode: (mode) => post(`mesh/${mode}`),
    report: () => post("report"),
  };
  return { cluster, faulty };
}

/** A verifying client of the cluster whose files are in `directory`. */
export function clientOf(directory, endpoints, options = {}) {
  const [cluster, key] = ["cluster.json", "app.key"].map((name) => readFileSync(join(directory, name), "utf8"));
  return createClient({ endpoints, cluster, key, ...options });
}

/** A transaction with 128 conditions on the key `large`, which the caller has set to `LARGE_VALUE`. */
const HEAVY_TRANSACTION = { compare: Array(128).fill({ key: "large", exists: true }) };
export const LARGE_VALUE = new Uint8Array(2 ** 20);

/** Sends 130 of them at once, and counts how they ended. */
export async function sendHeavyTransactions(transact) {
  const counts = {};
  const sendOne = () =>
    transact(HEAVY_TRANSACTION).then(
      ({ succeeded }) => (succeeded ? "succeeded" : "failed"),
      (error) => error.code,
    );
  for (const end of await Promise.all(Array.from({ length: 130 }, sendOne))) counts[end] = (counts[end] ?? 0) + 1;
  return counts;
}

/** Puts new keys under `plain/`, one at a time, until it is stopped. */
export function startWriter(put, { restMs = 0 } = {}) {
  const seen = { acknowledged: new Map(), failures: [], longestPauseMs: 0 };
  let running = true;
  async function write() {
    let last = performance.now();
    for (let i = 0; running; i++) {
      const key = `plain/${i}`;
      const revision = await put(key, key).catch((error) => void seen.failures.push(error.code));
      seen.longestPauseMs = Math.max(seen.longestPauseMs, performance.now() - last);
      if (revision !== undefined) {
        seen.acknowledged.set(key, revision);
        last = performance.now();
      }
      if (restMs > 0 || revision === undefined) await sleep(restMs);
    }
    return seen;
  }
  const done = write();
  return {
    /** The revision of each key so far. */
    acknowledged: seen.acknowledged,
    failures: seen.failures,
    stop() {
      running = false;
      return done;
    },
  };
}
