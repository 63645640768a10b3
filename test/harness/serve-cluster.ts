import { expect } from "vitest";
import { keyPath, send } from "./http.js";
import { BIN, type Running, type Sandbox } from "./sandbox.js";
import { until } from "./until.js";

export const ALL = [0, 1, 2, 3];

export type Cluster = Awaited<ReturnType<typeof createCluster>>;

/** Four replicas, made and run as an operator would, at the default delay. None runs yet. */
export async function createCluster(
  box: Sandbox,
  { scheme = "", bin = BIN, init = [] as string[], start = (_i: number, args: string[]) => box.start(...args) } = {},
) {
  const httpPort = (i: number) => box.port(i);
  const meshPort = (i: number) => box.port(ALL.length + i);
  const members = ALL.flatMap((i) => ["--member", `r${i}=${scheme}127.0.0.1:${meshPort(i)}`]);
  const made = box.launch(process.execPath, [bin, "init", "--dir", box.directory, ...members, ...init]);
  expect(await made.done).toMatchObject({ status: 0, stderr: "" });
  const processes: Running[] = [];

  function launch(i: number) {
    const files = ["--cluster", box.path("cluster.json"), "--key", box.path(`r${i}.key`), "--data", box.path(`r${i}`)];
    processes[i] = start(i, ["serve", ...files, "--http", `127.0.0.1:${httpPort(i)}`]);
    return processes[i];
  }

  async function status(i: number) {
    if (!processes[i].running()) throw new Error(`r${i} has ended: ${processes[i].output().stderr}`);
    const reply = await send(httpPort(i), "GET", "/v1/status").catch(() => undefined);
    return reply?.status === 200 ? reply.json() : undefined;
  }

  /** A stall of the machine can rightly give 503 or 504. Any other answer, and a lost connection, is final. */
  const persist = (i: number, method: string, key: string, body?: string | Uint8Array) =>
    until(`r${i} answers ${method} ${key}`, async () => {
      const reply = await send(httpPort(i), method, keyPath(key), body);
      return reply.status === 503 || reply.status === 504 ? undefined : reply;
    });

  return {
    httpPort,
    meshPort,
    processes,
    status,
    launch,
    endpoint: (i: number) => `http://127.0.0.1:${httpPort(i)}`,
    /** Starts whichever replicas do not run, and waits until all four are ready. */
    async startAll() {
      for (const i of ALL.filter((each) => !processes[each]?.running())) launch(i);
      for (const i of ALL) await until(`r${i} is ready`, async () => (await status(i))?.ready);
    },
    async kill(...which: number[]) {
      for (const i of which) processes[i].kill("SIGKILL");
      await Promise.all(which.map((i) => processes[i].done));
    },
    async put(i: number, key: string, value: string | Uint8Array): Promise<number> {
      const reply = await persist(i, "PUT", key, value);
      expect(reply.status, reply.text).toBe(200);
      return reply.json().revision;
    },
    get: (i: number, key: string) => persist(i, "GET", key),
    delete: (i: number, key: string) => persist(i, "DELETE", key),
    /** Waits until all four have one revision, and checks that they then have one state. */
    async expectOneState() {
      const all = await until("all have the same revision", async () => {
        const statuses = await Promise.all(ALL.map(status));
        return statuses.every((each) => each && each.revision === statuses[0]?.revision) ? statuses : undefined;
      });
      expect(new Set(all.map((each) => each.stateHash)).size).toBe(1);
      return all[0];
    },
  };
}
