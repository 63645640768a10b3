import { defineMachine, nextConfiguration, Refusal } from "@nic/replica";
import { expect, test } from "vitest";
import { z } from "zod";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { D } from "../../../test/harness/replica/cluster.js";

test("a retiree that restarts learns again that it may stop", async () => {
  const cluster = await ChangingCluster.ready();
  await cluster.change({ remove: "n3", add: memberOn("n4") });
  await cluster.retire("n3");
  cluster.crash("n0", "n1");
  await cluster.boot("n3");
  await cluster.sim.run(15 * D);
  expect(cluster.membership("n3").mayStop).toBe(false);
  await cluster.start("n0");
  await cluster.retire("n3");
  await cluster.verify();
});

test("approvals that pass by the guard of the quorum leave the voters as they are", async () => {
  const cluster = await ChangingCluster.ready();
  const next = nextConfiguration(cluster.configuration, { remove: "n1", force: true });
  await cluster.sim.settle(cluster.replicas.n0.membership.submit(cluster.approvals(next)));
  cluster.crash("n3");
  await cluster.sim.run(40 * D);
  expect(cluster.configuration).toEqual(next);
  await cluster.write("n1");
  await cluster.change({ cancel: true });
  await cluster.verify();
});

test("a lone voter that finds its lost vote in the chain says so once, and then rests", async () => {
  const cluster = await ChangingCluster.ready({ founders: 1 });
  await cluster.change({ settings: 1 });
  const chain = cluster.replicas.n0.membership.chain();
  await cluster.wipe("n0");
  cluster.checker.mustNotice("n0");
  const replica = await cluster.boot("n0", { change: () => ({ chain }) });
  const seen = [];
  replica.on("error", ({ code }) => seen.push(code));
  await cluster.sim.run(5 * D);
  replica.on("trace", ({ type }) => type === "synced" && seen.push(type));
  await cluster.sim.run(5 * D);
  expect(seen.length).toBeLessThan(2);
  expect(replica.status()).toMatchObject({ voting: false, ready: false, warning: { code: "ROLLED_BACK" } });
});

test("a new key inherits no claim on an id from its name, and a key that stays keeps its own", async () => {
  const machine = defineMachine({
    command: z.object({ add: z.int() }),
    rememberIds: 4,
    apply({ add }, state, { author }) {
      const total = (state.get("total") ?? 0) + add;
      if (total < 0) throw new Refusal(`Too little for ${author}.`);
      state.put("total", total);
      return total;
    },
  });
  const cluster = await ChangingCluster.ready({ replica: { machine } });
  const submit = (host, add, id) =>
    cluster.sim.settle(cluster.replicas[host].submit({ add }, { id }).catch(({ code }) => code));
  expect([await submit("n3", -1, "a"), await submit("n3", 5, "b"), await submit("n0", 1, "c")]).toEqual([
    "REFUSED",
    5,
    6,
  ]);
  await cluster.change({ remove: "n3", add: memberOn("n4", "n3") });

  expect([await submit("n4", -1, "a"), await submit("n4", 2, "b"), await submit("n4", 5, "b")]).toEqual([5, 7, 5]);
  expect([await submit("n4", 3, "b"), await submit("n0", 2, "c")]).toEqual(["ID_REUSED", "ID_REUSED"]);
  await cluster.change({ settings: 1 });
  expect(await submit("n4", 3, "b")).toBe("ID_REUSED");
  // Both keys share the name's room.
  for (const id of "def") await submit("n4", 0, id);
  expect([await submit("n1", 2, "b"), await submit("n2", 5, "b"), await submit("n2", -1, "a")]).toEqual([7, 12, 11]);
});

test("a refusal that rests on `authorSince` is remembered for its own member only", async () => {
  const machine = defineMachine({
    command: z.null(),
    apply(_command, _state, { authorSince }) {
      if (authorSince === undefined) throw new Refusal("Not for founders.");
      return authorSince;
    },
  });
  const cluster = await ChangingCluster.ready({ founders: 1, replica: { machine } });
  await cluster.change({ add: memberOn("n1") });
  const submit = (host) =>
    cluster.sim.settle(cluster.replicas[host].submit(null, { id: "a" }).catch(({ code }) => code));
  expect([await submit("n0"), await submit("n1")]).toEqual(["REFUSED", 2]);
});
