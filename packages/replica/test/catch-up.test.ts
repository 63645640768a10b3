import { expect, test } from "vitest";
import { Cluster, D } from "../../../test/harness/replica/cluster.js";
import { listOf } from "../../../test/harness/replica/machine.js";

/** A cluster in which n3 was down for `count` blocks. */
async function withGap(count, options) {
  const cluster = await Cluster.ready({ delayMs: D / 20, ...options });
  cluster.crash("n3");
  for (let i = 0; i < count; i++) await cluster.write("n1");
  return cluster;
}

const untilLevel = (cluster, limitMs) =>
  cluster.sim.runUntil(() => cluster.replicas.n3?.status().height === cluster.status("n1").height, limitMs);

test("X4: a replica that was down takes hundreds of blocks per round trip, unasked by any caller", async () => {
  const cluster = await withGap(600);
  const traffic = cluster.record("log");
  cluster.launch("n3");
  await untilLevel(cluster, 3 * D);
  expect(traffic.filter(({ type }) => type === "getBlocks")).toHaveLength(3);
  await cluster.verify();
});

test("X4: a replica catches up under load, and is needed for the quorum meanwhile", async () => {
  const cluster = await withGap(30);
  const mend = cluster.drop(({ type }) => type === "blocks");
  await cluster.sim.settle(cluster.launch("n3"));
  cluster.crash("n0");
  for (let i = 0; i < 5; i++) await cluster.write("n1");
  expect(cluster.status("n3")).toMatchObject({ ready: false, height: 0 });

  mend();
  expect(await cluster.write("n3")).toBe(36);
  expect(cluster.status("n3").ready).toBe(true);
  await cluster.verify();
});

test("X4, X5: blocks that are larger than an answer, and than a peer's allowance, come in parts", async () => {
  const cluster = await withGap(0);
  for (let round = 0; round < 4; round++) {
    const large = (name, i) => cluster.submit(name, new Uint8Array(2 ** 20).fill(3 * round + i));
    await cluster.sim.settle(Promise.all(["n0", "n1", "n2"].map(large)));
  }
  const sizes = [];
  cluster.on("log", ({ blocks }) => void (blocks && sizes.push(blocks.flatMap(({ batches }) => batches).length)));
  cluster.launch("n3");
  await untilLevel(cluster, 5 * D);
  expect(Math.max(...sizes)).toBe(1);
  expect(cluster.replicas.n3.readLocal(listOf)).toHaveLength(12);
  expect(cluster.checker.violations).toEqual([]);
});

const emptied = ({ certificate }) => ({
  certificate: { ...certificate, block: [null, null, null, null] },
  batches: [],
});

test.each([
  ["forges certificates", (blocks) => blocks.map(emptied)],
  ["alters batches", (blocks) => blocks.map((block) => ({ ...block, batches: [Uint8Array.of(0x80)] }))],
  ["skips a block", (blocks) => blocks.slice(1)],
  ["gives one block at a time", (blocks) => blocks.slice(0, 1)],
  ["says nothing", () => undefined],
])("X4: a source that %s is left for another", async (_, doctor) => {
  const cluster = await withGap(40, { faulty: ["n0"] });
  let lies = 0;
  cluster.on("log", (message, { from }) => {
    if (from !== "n0" || message.type !== "blocks") return undefined;
    lies++;
    const blocks = doctor(message.blocks);
    return blocks ? { message: { ...message, blocks } } : "drop";
  });
  cluster.launch("n3");
  await untilLevel(cluster, 6 * D);
  expect(lies).toBe(1);
  await cluster.verify();
});

test("X4: a source whose answers are whole, and only just in time, does not set the pace", async () => {
  const cluster = await withGap(0, { faulty: ["n0"] });
  for (let i = 0; i < 16; i++) await cluster.write("n1", new Uint8Array(2 ** 19).fill(i));
  cluster.on("log", ({ type }, { from }) => from === "n0" && type === "blocks" && { delayMs: 2.5 * D });
  cluster.launch("n3");
  await untilLevel(cluster, 10 * D);
  expect(cluster.checker.violations).toEqual([]);
});

test("X1: a replica that was silently cut off catches up with an idle cluster", async () => {
  const cluster = await Cluster.ready({ delayMs: D / 20 });
  cluster.sim.partition(["n3"]);
  for (let i = 0; i < 5; i++) await cluster.write("n1");
  await cluster.sim.run(20 * D);
  cluster.sim.heal();
  await untilLevel(cluster, 8 * D);
  expect(cluster.status("n3").height).toBe(5);
});
