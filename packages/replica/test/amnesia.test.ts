import { describe, expect, test } from "vitest";
import { Cluster, D, failureOf } from "./harness/cluster.js";
import { countOf } from "./harness/machine.js";

const quick = (options = {}) => Cluster.ready({ delayMs: 1, ...options });
const asCopy = { change: ({ storage }) => ({ storage: { ...storage, place: "elsewhere" } }) };

/** The heights at which `name` votes from now on. */
function votesOf(cluster, name) {
  const heights = new Set();
  cluster.on("log", ({ type, height }, { from }) => void (type === "vote" && from === name && heights.add(height)));
  return heights;
}

describe("S9", () => {
  test.each([
    ["wiped", (cluster) => cluster.wipe("n3"), {}],
    ["a copy", (cluster) => cluster.crash("n3"), asCopy],
  ])(
    "a replica whose disk is %s has empty blocks made, and votes from two above the last",
    async (_how, lose, options) => {
      const cluster = await quick({ faulty: ["n3"] });
      await cluster.write("n0");
      await cluster.sim.run(2 * D);
      await lose(cluster);
      const votes = votesOf(cluster, "n3");
      const replica = await cluster.boot("n3", options);
      expect(replica.status().voting).toBe(false);
      await cluster.sim.settle(replica.ready());
      expect([replica.status().height, replica.readLocal(countOf), votes.has(2)]).toEqual([2, 1, false]);

      cluster.crash("n1");
      await cluster.write("n0");
      expect(votes.has(3)).toBe(true);
      await cluster.verify();
    },
  );

  test("it stays barred through a restart, and a lock counts as a height", async () => {
    const cluster = await quick({ faulty: ["n3"] });
    const stop = cluster.drop(({ phase }) => phase === "commit");
    cluster.submit("n0");
    await cluster.sim.run(D);
    await cluster.wipe("n3");
    const votes = votesOf(cluster, "n3");
    for (const life of [1, 2]) {
      await cluster.boot("n3");
      await cluster.sim.run(20 * D);
      expect(cluster.status("n3").voting).toBe(false);
      if (life === 1) cluster.crash("n3");
    }
    stop();
    await cluster.sim.settle(cluster.replicas.n3.ready());
    expect([cluster.status("n3").height, [...votes]]).toEqual([2, []]);
  });

  test("once it says that it votes, a power cut cannot take that back", async () => {
    const cluster = await quick({ faulty: ["n3"] });
    await cluster.write("n0");
    await cluster.wipe("n3");
    const replica = await cluster.boot("n3");
    await cluster.sim.runUntil(() => replica.status().voting);
    cluster.crash(...cluster.sim.members);
    await cluster.start("n0", "n1", "n3");
    expect(await cluster.write("n0")).toBe(2);
  });

  test("the checker reports a member that votes again where it has forgotten its votes", async () => {
    const cluster = await quick();
    await cluster.write("n0");
    cluster.drop(({ phase }) => phase === "commit");
    cluster.submit("n0");
    await cluster.sim.run(D);
    cluster.checker.forgot("n3");
    await cluster.sim.run(20 * D);
    expect(cluster.checker.violations[0]).toContain("S9: n3's prepare at height 2, attempt 1");
  });

  test("until then its word does not count for a read, nor does it serve one", async () => {
    const cluster = await quick({ members: 7, faulty: ["n6"] });
    await cluster.write("n0");
    await cluster.wipe("n6");
    cluster.drop(({ type }) => type === "past");
    cluster.crash("n4", "n5");
    await cluster.boot("n6");
    for (const name of ["n0", "n6"]) {
      const error = await failureOf(cluster.sim, cluster.replicas[name].read(countOf));
      expect(error.code).toBe("UNAVAILABLE");
    }
  });

  test("it waits for n-f others, whatever a faulty member says, and takes no answer to an earlier question", async () => {
    const cluster = await quick({ faulty: ["n2", "n3"] });
    await cluster.write("n0");
    await cluster.wipe("n3");
    const messages = cluster.record("log");
    await cluster.boot("n3");
    await cluster.sim.run(D);
    await cluster.wipe("n3");
    cluster.drop(({ type }, { from }) => type === "past" && from === "n1");
    cluster.on(
      "log",
      (message, { from }) =>
        from === "n2" && message.type === "past" && { message: { ...message, proof: null, forgot: true } },
    );
    await cluster.boot("n3");
    cluster.inject(
      "n1",
      "n3",
      messages.find(({ type, from }) => type === "past" && from === "n1"),
    );
    for (let i = 0; i < 3; i++) await cluster.write("n0");
    await cluster.sim.run(20 * D);
    expect(cluster.status("n3")).toMatchObject({ height: 4, voting: false, ready: false });
  });

  test("a new cluster starts with f members missing, who join it later", async () => {
    const cluster = new Cluster({ delayMs: 1, members: 7 });
    await cluster.start("n0", "n1", "n2", "n3", "n4");
    await cluster.write("n0");
    await cluster.start("n5", "n6");
    await cluster.verify();
  });

  test.each([
    [4, 4],
    [4, 3],
    [2, 1],
  ])("a cluster of %i goes on after %i members have been copied to other disks", async (members, moved) => {
    const cluster = await quick({ members });
    await cluster.write("n0");
    cluster.crash(...cluster.sim.members);
    for (const [i, name] of cluster.sim.members.entries()) {
      await cluster.boot(name, i < moved ? asCopy : {});
      await cluster.sim.run(5 * D);
    }
    expect(await cluster.write("n0")).toBe(2);
    await cluster.verify();
  });

  test("with f+1 disks lost, it takes the operator's word to go on", async () => {
    const cluster = await quick({ faulty: ["n2", "n3"] });
    await cluster.write("n0");
    for (const name of ["n2", "n3"]) await cluster.wipe(name);
    for (const name of ["n2", "n3"]) await cluster.boot(name);
    await cluster.sim.run(60 * D);
    expect(cluster.status("n0").height).toBe(1);
    cluster.crash("n3");
    await cluster.boot("n3", { change: () => ({ voteAtOnce: true }) });
    await cluster.sim.settle(cluster.replicas.n2.ready());
    expect(await cluster.write("n0")).toBe(2);
  });
});
