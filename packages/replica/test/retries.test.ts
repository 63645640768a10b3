import { defineMachine, Refusal } from "@nic/replica";
import { expect, test } from "vitest";
import { z } from "zod";
import { startMachines } from "./support/machines.js";

const counter = (rememberIds?: number) =>
  defineMachine({
    command: z.object({ add: z.int(), only: z.string().optional(), pad: z.int().optional() }),
    rememberIds,
    apply({ add, only, pad }, state, context) {
      if (only !== undefined && only !== context.author) throw new Refusal("Not yours.");
      const total = (state.get("total") ?? 0) + add;
      if (total < 0) throw new Refusal("Too little.", { total });
      if (add === 13) throw new Error(`Unlucky at ${Math.random()}.`);
      state.put("total", total);
      if (add !== 0) return pad === undefined ? total : "x".repeat(pad);
    },
  });

/** The number of records in the state of a member that runs the plain machine, the hidden ones included. */
const recordsAt = ({ sim, replicas }, i) => sim.settle(replicas[i].read((state) => [...state.range()].length));
const flood = ({ sim, replicas }, i, count) =>
  sim.settle(
    Promise.all(Array.from({ length: count }, (_, k) => replicas[i].submit({ command: { add: 0 }, id: `${k}` }))),
  );

test("a command under an id is applied once and gives the first result, at any replica, also after a restart", async () => {
  const { sim, replicas, submit, entries, restart } = await startMachines(counter());
  const applied = [];
  replicas[0].on("block", ({ commands }) => applied.push(...commands.map(({ command }) => command.add)));
  const atOnce = [0, 0, 1, 2].map((i) => replicas[i].submit({ add: 5 }, { id: "a" }));
  expect(await sim.settle(Promise.all(atOnce))).toEqual([5, 5, 5, 5]);
  expect(await submit(1, { add: 1 })).toBe(6);
  await restart(3);
  expect(await submit(3, { pad: undefined, add: 5 }, { id: "a" })).toBe(5);
  expect(await submit(3, { add: 5 }, { id: "b" })).toBe(11);
  for (const i of [0, 1]) expect(await submit(i, { add: 0 }, { id: "c" })).toBeUndefined();
  expect(await entries(0)).toEqual({ total: 11 });
  expect(applied).toEqual([5, 1, 5, 0]);
});

test("a retry is rejected as the first try was, and an error's words stay out of the state", async () => {
  const { replicas, submit, entries } = await startMachines(counter());
  const tries = async (i) => [
    await submit(i, { add: -1 }, { id: "a" }),
    await submit(i, { add: 13 }, { id: "b" }),
    await submit(i, { add: 1, pad: 70_000 }, { id: "c" }),
  ];
  const errors = [
    { code: "REFUSED", message: "Too little.", details: { total: -1 } },
    { code: "COMMAND_FAILED" },
    { code: "TOO_LARGE" },
  ];
  expect(await tries(0)).toMatchObject(errors);
  expect(await submit(0, { add: 9, pad: 70_000 })).toHaveLength(70_000);
  expect(await tries(1)).toMatchObject(errors);
  for (let i = 0; i < 4; i++) expect(await entries(i)).toEqual({ total: 9 });
  expect(new Set(replicas.map((replica) => replica.status().stateHash)).size).toBe(1);
});

test("a member that uses its own id for another command is told, and nobody can take another's id", async () => {
  const { submit } = await startMachines(counter(), { faulty: 3 });
  await submit(3, { command: { add: 100 }, id: "a" });
  expect(await submit(0, { add: 1 }, { id: "a" })).toBe(101);
  expect(await submit(0, { add: 2 }, { id: "a" })).toMatchObject({ code: "ID_REUSED" });
  expect(await submit(1, { add: 1 }, { id: "a" })).toBe(101);
});

test("a faulty member cannot have a command refused by submitting a copy without the right to", async () => {
  const { submit } = await startMachines(counter(), { faulty: 3 });
  const command = { add: 1, only: "n0" };
  expect(await submit(3, { command, id: "a" })).toMatchObject({ rejection: { code: "REFUSED" } });
  expect(await submit(0, command, { id: "a" })).toBe(1);
  expect(await submit(1, command, { id: "a" })).toBe(1);
});

test("a faulty member pushes out no other's id, even one that it used first, and its own take bounded room", async () => {
  const cluster = await startMachines(counter(5), { faulty: 3 });
  const { submit } = cluster;
  expect(await submit(0, { add: 1 }, { id: "a" })).toBe(1);
  await submit(3, { command: { add: 2 }, id: "b" });
  expect(await submit(0, { add: 2 }, { id: "b" })).toBe(3);
  await flood(cluster, 3, 200);
  // Three records for each of 2 + 5 ids, two queues, and the total.
  expect(await recordsAt(cluster, 3)).toBe(24);
  expect(await submit(1, { add: 1 }, { id: "a" })).toBe(1);
  expect(await submit(1, { add: 2 }, { id: "b" })).toBe(3);
  expect(await cluster.entries(1)).toEqual({ total: 3 });
});

test("exactly the latest ids are remembered, and a long result counts as several", async () => {
  const { submit } = await startMachines(counter(3), { members: 1 });
  const results = [];
  for (const id of "abcadba") results.push(await submit(0, { add: 1 }, { id }));
  expect(results).toEqual([1, 2, 3, 1, 4, 2, 5]);
  await submit(0, { add: 1, pad: 600 }, { id: "long" });
  expect(await submit(0, { add: 1 }, { id: "a" })).toBe(5);
  expect(await submit(0, { add: 1 }, { id: "d" })).toBe(7);
});

test("after rememberIds is lowered, the memory shrinks a little with each command", async () => {
  const cluster = await startMachines(counter(20), { members: 1, faulty: 0 });
  await flood(cluster, 0, 20);
  await cluster.sim.run(1000);
  await cluster.restart(0, counter(18));
  const ids = [];
  for (const id of "abc") {
    await cluster.submit(0, { command: { add: 0 }, id });
    ids.push(((await recordsAt(cluster, 0)) - 2) / 3);
  }
  expect(ids).toEqual([19, 18, 18]);
});

test("the stored form of commands, values and ids stays as it is", async () => {
  const { submit, replicas } = await startMachines(counter(), { members: 1, faulty: 0 });
  for (const add of [1, 0, -5, 13]) await submit(0, { command: { add }, id: `${add}` });
  expect(replicas[0].status().stateHash).toMatchInlineSnapshot(`"982fcce248e9a1b44435b0c687dcf553"`);
});
