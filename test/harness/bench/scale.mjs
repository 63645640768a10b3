// Large states and large bursts on four real replicas. Each part gives a table.
import { rmSync } from "node:fs";
import { Agent, request } from "node:http";
import { setTimeout as sleep } from "node:timers/promises";
import { createClient } from "@nic/kv/client";
import { until } from "../until.js";
import { withLosses } from "./health.mjs";
import { keyOf, rounded, VALUE_BYTES } from "./load.mjs";
import { diskMiBOf, withPeakMemory } from "./usage.mjs";

const VALUE = new Uint8Array(VALUE_BYTES).fill(120);
const CALLERS = 2048;
const PATIENCE = { limitMs: 15 * 60_000, everyMs: 100 };

const counted = (count) => count.toLocaleString("en");
const lossRows = ({ trustLost, readinessLost }) => [
  ["Losses of trust", trustLost],
  ["Losses of readiness", readinessLost],
];

/** The client leaves out r3, which is the replica that `recovery` takes down. */
async function withClient(cluster, use) {
  const client = createClient({ endpoints: cluster.endpoints.slice(0, 3), timeoutMs: 120_000 });
  try {
    await client.put("first", VALUE);
    return await use(client);
  } finally {
    client.close();
  }
}

/** Runs `act`, and adds its duration and the most memory that a replica had of its own to its figures. */
async function timed(cluster, act) {
  const began = performance.now();
  const { result, own } = await withPeakMemory(cluster.processes, act);
  return { ...result, seconds: (performance.now() - began) / 1000, ownMiB: own };
}

/** Calls `put` for each of `count` numbers. A pause is a time in which no caller got an answer. */
async function putAll(count, put) {
  let [next, answeredAt, pauseMs, slowestMs] = [0, performance.now(), 0, 0];
  const caller = async () => {
    while (next < count) {
      const began = performance.now();
      await put(next++);
      const now = performance.now();
      [pauseMs, slowestMs, answeredAt] = [Math.max(pauseMs, now - answeredAt), Math.max(slowestMs, now - began), now];
    }
  };
  await Promise.all(Array.from({ length: CALLERS }, caller));
  return { pauseMs, slowestMs };
}

/** Runs `act` while `writers` callers overwrite keys. Gives how many writes they made, and the slowest. */
async function whileWriting(client, { writers, keys }, act) {
  let [going, writes, slowestMs] = [true, 0, 0];
  const writer = async () => {
    while (going) {
      const began = performance.now();
      await client.put(keyOf(writes++ % keys), VALUE);
      slowestMs = Math.max(slowestMs, performance.now() - began);
    }
  };
  const acting = act().finally(() => {
    going = false;
  });
  await Promise.all([acting, ...Array.from({ length: writers }, writer)]);
  return { writes, slowestMs };
}

export function load(cluster, { keys = 1_000_000 }) {
  return withClient(cluster, async (client) => {
    const put = (i) => client.put(keyOf(i), VALUE);
    const figures = await withLosses(cluster, () => timed(cluster, () => putAll(keys, put)));
    await cluster.expectOneState(PATIENCE);
    return [
      [`${counted(CALLERS)} callers load ${counted(keys)} keys`, ""],
      ["Time, s", rounded(figures.seconds)],
      ["Longest pause, in which no write was answered, ms", rounded(figures.pauseMs)],
      ["Slowest write, ms", rounded(figures.slowestMs)],
      ...lossRows(figures),
      ["Peak memory, MiB", rounded(figures.ownMiB)],
      ["`data.mdb`, MiB", rounded(diskMiBOf(cluster, 0))],
    ];
  });
}

/** Each key's time to live, in whole seconds, ends as near as it can to one moment. One writer goes on meanwhile. */
export function expiry(cluster, { keys = 30_000 }) {
  return withClient(cluster, async (client) => {
    const dueAt = performance.now() + 8000 + keys;
    const leftMs = () => dueAt - performance.now();
    await putAll(keys, (i) =>
      client.put(`expiring/${keyOf(i)}`, VALUE, { ttl: Math.max(1, Math.round(leftMs() / 1000)) }),
    );
    if (leftMs() < 3000) throw new Error("The keys took too long to write, so they would not expire together.");
    const probe = { writers: 1, keys: 1 };
    await sleep(leftMs() - 3000);
    const calm = await whileWriting(client, probe, () => sleep(2000));
    const areGone = async () => (await client.list({ prefix: "expiring/", limit: 1 })).items.length === 0;
    if (await areGone()) throw new Error("The keys expired before they were due.");
    const figures = await withLosses(cluster, async () => ({
      ...(await whileWriting(client, probe, () => until("the keys have expired", areGone, PATIENCE))),
      lateMs: -leftMs(),
    }));
    return [
      [`${counted(keys)} keys expire together`, ""],
      ["Slowest write just before, ms", rounded(calm.slowestMs)],
      ["Longest pause: the slowest write meanwhile, ms", rounded(figures.slowestMs)],
      ["From when they were due until the last was gone, ms", rounded(figures.lateMs)],
      ...lossRows(figures),
    ];
  });
}

/** Callers that ignore Retry-After, with far more bytes in flight than a replica takes. */
export async function large(cluster, { seconds = 15 }) {
  const agent = new Agent({ keepAlive: true });
  const body = new Uint8Array(256 * 1024);
  const put = (i) =>
    new Promise((resolve) => {
      const answered = (response) => response.resume().on("close", () => resolve(response.statusCode));
      const outgoing = request(`${cluster.endpoint(0)}/v1/kv/${i % 50}`, { method: "PUT", agent }, answered);
      outgoing.on("error", () => resolve(undefined)).end(body);
    });
  const span = async () => {
    const [answers, end] = [{ written: 0, refused: 0, failed: 0 }, performance.now() + 1000 * seconds];
    const caller = async (_, i) => {
      while (performance.now() < end) answers[{ 200: "written", 503: "refused" }[await put(i)] ?? "failed"]++;
    };
    await Promise.all(Array.from({ length: 1000 }, caller));
    return answers;
  };
  const spans = [];
  for (let i = 0; i < 3; i++) spans.push(await withLosses(cluster, () => timed(cluster, span)));
  agent.destroy();
  const rowOf = (title, figureOf) => [title, ...spans.map((figures) => rounded(figureOf(figures)))];
  return [
    ["1,000 callers put 256 KiB each at one replica", "First span", "Second", "Third"],
    rowOf("Time until the last answer, s", (its) => its.seconds),
    rowOf("Writes/s", (its) => its.written / its.seconds),
    rowOf("Answers of 503", (its) => its.refused),
    rowOf("Other failures", (its) => its.failed),
    rowOf("Losses of trust", (its) => its.trustLost),
    rowOf("Losses of readiness", (its) => its.readinessLost),
    rowOf("Peak memory, MiB", (its) => its.ownMiB),
  ];
}

export function recovery(cluster, { keys = 1_000_000 }) {
  return withClient(cluster, async (client) => {
    const table = [[`${counted(keys)} keys`, "Time, s", "Peak memory, MiB"]];
    const step = async (what, act) => {
      const { seconds, ownMiB } = await timed(cluster, act);
      table.push([what, rounded(seconds), rounded(ownMiB)]);
    };
    const comeBack = async () => {
      await whileWriting(client, { writers: 64, keys }, () => cluster.startAll(PATIENCE));
      await cluster.expectOneState(PATIENCE);
    };
    await cluster.kill(3);
    await step("Writing them, with one replica down", () => putAll(keys, (i) => client.put(keyOf(i), VALUE)));
    await step("That replica catches up, while 64 callers write", comeBack);
    await cluster.kill(3);
    rmSync(cluster.box.path("r3"), { recursive: true });
    await step("The same from an empty disk", comeBack);
    await cluster.kill(3);
    await step("A restart after `kill -9`, until ready", () => cluster.startAll(PATIENCE));
    await step("A backup", async () => {
      const { status, stderr } = await cluster.box.run(
        "backup",
        cluster.box.path("backup"),
        "--endpoint",
        cluster.endpoint(0),
      );
      if (status !== 0) throw new Error(`The backup failed: ${stderr}`);
    });
    return table;
  });
}
