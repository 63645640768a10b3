import assert from "node:assert/strict";
import { keyPath, send } from "./http.js";
import { BIN, ROOT, withoutVariables, withSandbox } from "./sandbox.js";
import { until } from "./until.js";

/** The replicas of a cluster of the default size. */
export const ALL = [0, 1, 2, 3];

/** @typedef {Awaited<ReturnType<typeof createCluster>>} Cluster */

/** Starts `nic-kv`, or another `command` that takes its arguments, with no settings from the environment. */
export function launchReplica(box, args, command = [process.execPath, BIN]) {
  return box.launch(command[0], [...command.slice(1), ...args], ROOT, withoutVariables("NIC_"));
}

/**
 * The replicas r0, r1, ..., made with `nic-kv init` and run with `nic-kv serve` on loopback. None runs yet. `init` has
 * further flags for the first command, and `start` may run the second in another way.
 */
export async function createCluster(
  box,
  { size = ALL.length, scheme = "", bin = BIN, init = [], start = (_i, args) => launchReplica(box, args) } = {},
) {
  const all = Array.from({ length: size }, (_, i) => i);
  const httpPort = (i) => box.port(i);
  const meshPort = (i) => box.port(size + i);
  const endpoint = (i) => `http://127.0.0.1:${httpPort(i)}`;
  const members = all.flatMap((i) => ["--member", `r${i}=${scheme}127.0.0.1:${meshPort(i)}`]);
  const made = await launchReplica(box, ["init", "--dir", box.directory, ...members, ...init], [process.execPath, bin])
    .done;
  if (made.status !== 0 || made.stderr !== "") throw new Error(`nic-kv init gave ${made.status}: ${made.stderr}`);
  const processes = [];

  function launch(i, how = start) {
    const files = ["--cluster", box.path("cluster.json"), "--key", box.path(`r${i}.key`), "--data", box.path(`r${i}`)];
    processes[i] = how(i, ["serve", ...files, "--http", `127.0.0.1:${httpPort(i)}`]);
    return processes[i];
  }

  async function status(i) {
    if (!processes[i].running()) throw new Error(`r${i} has ended: ${processes[i].output().stderr}`);
    const reply = await send(httpPort(i), "GET", "/v1/status").catch(() => undefined);
    return reply?.status === 200 ? reply.json() : undefined;
  }

  /** A stall of the machine can rightly give 503 or 504. Any other answer, and a lost connection, is final. */
  const persist = (i, method, key, body) =>
    until(`r${i} answers ${method} ${key}`, async () => {
      const reply = await send(httpPort(i), method, keyPath(key), body);
      return reply.status === 503 || reply.status === 504 ? undefined : reply;
    });

  return {
    box,
    all,
    httpPort,
    meshPort,
    endpoint,
    endpoints: all.map(endpoint),
    processes,
    status,
    launch,
    /** Starts whichever replicas do not run, and waits until all are ready. `patience` is the options of `until`. */
    async startAll(patience) {
      for (const i of all.filter((each) => !processes[each]?.running())) launch(i);
      for (const i of all) await until(`r${i} is ready`, async () => (await status(i))?.ready, patience);
    },
    async kill(...which) {
      for (const i of which) processes[i].kill("SIGKILL");
      await Promise.all(which.map((i) => processes[i].done));
    },
    async put(i, key, value) {
      const reply = await persist(i, "PUT", key, value);
      assert.equal(reply.status, 200, reply.text);
      return reply.json().revision;
    },
    get: (i, key) => persist(i, "GET", key),
    delete: (i, key) => persist(i, "DELETE", key),
    /** Waits until all have one revision, and checks that they then have one state. */
    async expectOneState(patience) {
      const atOneRevision = async () => {
        const statuses = await Promise.all(all.map(status));
        return statuses.every((each) => each && each.revision === statuses[0]?.revision) ? statuses : undefined;
      };
      const statuses = await until("all have the same revision", atOneRevision, patience);
      assert.equal(new Set(statuses.map((each) => each.stateHash)).size, 1, "The replicas' states differ.");
      return statuses[0];
    },
  };
}

/** The flags of `init` for a mode of the log and a frame mode. */
export function initFlagsOf({ fastPath = false, frames = "signed" }) {
  return ["--frames", frames, ...(fastPath ? ["--fast-path"] : [])];
}

/** Gives `use` a cluster that is ready, in a sandbox of its own, and closes that afterwards. */
export function withCluster({ size = ALL.length, init = [], command, ...mode }, use) {
  return withSandbox({ name: "cluster", portCount: 2 * size }, async (box) => {
    const start = (_i, args) => launchReplica(box, args, command);
    const cluster = await createCluster(box, { size, init: [...initFlagsOf(mode), ...init], start });
    await cluster.startAll();
    return use(cluster);
  });
}
