import { describe, expect, test } from "vitest";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { asCopy, snapshotOf, votesOf } from "../../../test/harness/replica/copies.js";
import { countOf, listOf } from "../../../test/harness/replica/machine.js";

const quick = (options = {}) => Cluster.ready({ delayMs: 1, ...options });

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
    const cluster = await quick({ faulty: ["n3"], syncDelayMs: (name) => (name === "n3" ? D : 1) });
    await cluster.write("n0");
    await cluster.wipe("n3");
    const replica = await cluster.boot("n3");
    await cluster.sim.runUntil(() => replica.status().voting);
    cluster.crash(...cluster.sim.members);
    expect((await cluster.boot("n3")).status().voting).toBe(true);
    await cluster.start("n0", "n1");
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

describe("S9: the waivers", () => {
  const allReady = (cluster, names = cluster.sim.members) =>
    cluster.sim.runUntil(() => names.every((name) => cluster.status(name).ready), 100 * D);
  const lie = (cluster, liar, change) =>
    cluster.on(
      "log",
      (message, { from }) => from === liar && message.type === "past" && { message: { ...message, ...change } },
    );

  async function move(cluster, names = cluster.sim.members, gapMs = 0) {
    cluster.crash(...names);
    for (const name of names) {
      await cluster.boot(name, asCopy);
      await cluster.sim.run(gapMs);
    }
  }

  test.each([
    [4, 0, 4],
    [4, 40, 4],
    [4, 7, 3],
    [7, 20, 7],
    [3, 20, 3],
    [1, 0, 1],
  ])("a moved cluster of %i, started %i d apart with %i members, gets ready unasked", async (members, gap, alive) => {
    const cluster = await quick({ members });
    await cluster.write("n0");
    await cluster.sim.run(2 * D);
    const names = cluster.sim.members.slice(0, alive);
    cluster.crash(...cluster.sim.members.slice(alive));
    await move(cluster, names, gap * D);
    await allReady(cluster, names);
    expect(await cluster.write("n0")).toBe(2);
    await cluster.verify();
  });

  test("so does one that needs a member which has not voted since its disk was replaced", async () => {
    const cluster = await quick();
    await cluster.write("n0");
    await cluster.wipe("n3");
    await cluster.start("n3");
    cluster.crash("n0");
    await move(cluster, ["n1", "n2", "n3"]);
    await allReady(cluster, ["n1", "n2", "n3"]);
    expect(await cluster.write("n3")).toBe(2);
  });

  test("a moved member is not ready until it has stopped saying that it forgot", async () => {
    const cluster = await quick();
    await cluster.write("n0");
    const mend = cluster.drop(({ phase }) => phase === "commit");
    await move(cluster);
    await cluster.sim.run(30 * D);
    for (const name of cluster.correct) expect(cluster.status(name)).toMatchObject({ ready: false, voting: false });
    mend();
    await allReady(cluster);
    const messages = cluster.record("log");
    await cluster.wipe("n3");
    await cluster.start("n3");
    expect(new Set(messages.flatMap(({ type, forgot }) => (type === "past" ? [forgot] : [])))).toEqual(
      new Set([false]),
    );
  });

  test("after a move, a block that only one member knows to be final outlives the replacement of disks", async () => {
    const cluster = await quick();
    await cluster.write("n0", "first");
    await move(cluster);
    await allReady(cluster);
    const mend = cluster.drop(({ phase, certificate }, { from, to }) =>
      phase === "commit" ? to !== "n0" : (phase === "prepare" && to === "n1") || (from === "n0" && certificate),
    );
    await cluster.write("n0", "acknowledged");
    cluster.sim.partition(["n0"]);
    mend();

    await cluster.wipe("n2");
    cluster.checker.forgot("n2");
    await cluster.boot("n2", asCopy);
    await cluster.sim.run(60 * D);
    expect(cluster.status("n2")).toMatchObject({ ready: false, voting: false });
    cluster.sim.heal();
    await allReady(cluster);
    await cluster.wipe("n3");
    await cluster.start("n3");
    await cluster.write("n1", "last");
    expect(cluster.replicas.n1.readLocal(listOf)).toEqual(["first", "acknowledged", "last"]);
    await cluster.verify();
  });

  test.each(["empty", "an old copy"])(
    "f+1 that say that they forgot are no move to a disk that is %s",
    async (disk) => {
      const cluster = await quick({ faulty: ["n1", "n2"] });
      // Then nobody can show it a vote, which would be a second reason.
      if (disk === "empty") cluster.crash("n3");
      await cluster.write("n0");
      const rollBack = snapshotOf(cluster, "n3");
      await cluster.write("n0");
      await (disk === "empty" ? cluster.wipe("n3") : rollBack());
      cluster.crash("n0");
      for (const liar of cluster.faulty) lie(cluster, liar, { forgot: true });
      const votes = votesOf(cluster, "n3");
      await cluster.boot("n3", asCopy);
      cluster.submit("n1");
      await cluster.sim.run(40 * D);
      expect([...votes]).toEqual([]);
    },
  );

  test("nor are members that said so in turn", async () => {
    const cluster = await quick({ faulty: ["n1", "n2"] });
    await cluster.write("n0");
    cluster.crash("n0");
    for (const liar of cluster.faulty) lie(cluster, liar, { forgot: true });
    let unheard = "n2";
    cluster.drop(({ type }, { from }) => type === "past" && from === unheard);
    await move(cluster, ["n3"]);
    const votes = votesOf(cluster, "n3");
    await cluster.sim.run(10 * D);
    unheard = "n1";
    const mend = cluster.drop(({ type }) => type === "past");
    await cluster.sim.run(13 * D);
    mend();
    cluster.submit("n1");
    await cluster.sim.run(40 * D);
    expect([...votes]).toEqual([]);
  });

  test("nor are members that said so only once, since one may have recovered before the next lost its disk", async () => {
    const cluster = await quick({ faulty: ["n1", "n2"] });
    await cluster.write("n0");
    cluster.crash("n0");
    const stops = cluster.faulty.map((liar) => lie(cluster, liar, { forgot: true }));
    await move(cluster, ["n3"]);
    const votes = votesOf(cluster, "n3");
    await cluster.sim.run(4 * D);
    for (const stop of stops) stop();
    cluster.submit("n1");
    await cluster.sim.run(40 * D);
    expect([...votes]).toEqual([]);
  });

  test("voteAtOnce that was left on waives nothing while the others can go on", async () => {
    const cluster = await quick({ replica: { voteAtOnce: true } });
    await cluster.write("n0");
    await cluster.wipe("n3");
    const votes = votesOf(cluster, "n3");
    await cluster.start("n3");
    expect([cluster.status("n3").height, [...votes]]).toEqual([2, []]);
  });

  test("empty disks do not found a new cluster while the slowest answer, in time, shows an old one", async () => {
    const cluster = await quick({ faulty: ["n1", "n2", "n3"] });
    await cluster.write("n0");
    for (const name of cluster.faulty) await cluster.wipe(name);
    cluster.on("log", (_message, { from, to }) => (from === "n0" || to === "n0") && { delayMs: 0.9 * D });
    await cluster.sim.settle(Promise.all(cluster.faulty.map((name) => cluster.launch(name))));
    const end = cluster.sim.now + 30 * D;
    const voting = () => cluster.faulty.filter((name) => cluster.status(name).voting);
    await cluster.sim.runUntil(() => voting().length > 0 || cluster.sim.now > end);
    expect(voting()).toEqual([]);
  });

  test("in a cluster of two, a replaced member is ready only once it holds the blocks", async () => {
    const cluster = await quick({ members: 2, faulty: ["n0", "n1"] });
    await cluster.write("n0", "acknowledged");
    await cluster.wipe("n1");
    const mend = cluster.drop(({ type }) => type === "batch" || type === "blocks");
    await cluster.boot("n1");
    await cluster.sim.run(40 * D);
    expect(cluster.status("n1")).toMatchObject({ height: 0, certifiedHeight: 2, ready: false });
    mend();
    await allReady(cluster);
    await cluster.wipe("n0");
    await cluster.start("n0");
    expect(cluster.replicas.n0.readLocal(listOf)).toEqual(["acknowledged"]);
  });
});
