import { readFileSync } from "node:fs";
import { verifyChain } from "@nic/replica/membership";
import { describe, expect, test } from "vitest";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { D, failureOf } from "../../../test/harness/replica/cluster.js";
import { countOf, listMachine } from "../../../test/harness/replica/machine.js";

const namesOf = ({ voters }) => voters.map(({ name }) => name);

/** Writes and reads at each voter in turn. The function that it returns stops that, and tells what the callers saw. */
function load(cluster) {
  const { sim } = cluster;
  const seen = { writes: 0, longestMs: 0, failures: [] };
  let turn = 0;
  let running = true;
  const again = () => {
    const { voters, configuration } = cluster;
    const staying = voters.filter((host) => cluster.status(host).name !== configuration.leaving);
    const host = staying[turn++ % staying.length] ?? voters[0];
    const since = sim.now;
    (turn % 3 === 0 ? cluster.read(host) : cluster.submit(host)).then(
      () => Object.assign(seen, { writes: seen.writes + 1, longestMs: Math.max(seen.longestMs, sim.now - since) }),
      (error) => seen.failures.push(error.message),
    );
    if (running) sim.after(D / 2, again);
  };
  again();
  return async () => {
    running = false;
    await sim.run(5 * D);
    return seen;
  };
}

describe.each([false, true])("fastPath: %s", (fastPath) => {
  const replica = { fastPath, snapshotBytes: 8192 };

  test("every founder is replaced under load, and no call fails or waits long", async () => {
    const cluster = await ChangingCluster.ready({ replica });
    const first = cluster.configuration;
    const stop = load(cluster);
    for (const [i, old] of cluster.founders.entries()) {
      await cluster.change({ remove: old, add: memberOn(`n${4 + i}`) });
      await cluster.retire(old);
    }
    const { writes, longestMs, failures } = await stop();
    expect(failures).toEqual([]);
    expect(longestMs).toBeLessThan(2 * D);
    expect(writes).toBeGreaterThan(50);
    expect(namesOf(cluster.configuration)).toEqual(["n4", "n5", "n6", "n7"]);
    expect(cluster.status("n7").proposer !== null).toBe(fastPath);
    const chain = cluster.replicas.n7.membership.chain();
    expect(verifyChain(first, chain, cluster.keyringOf("n7"))).toEqual(cluster.configuration);
    await cluster.verify();
  });

  test("a cluster of one grows to four and shrinks to one under load", async () => {
    const cluster = await ChangingCluster.ready({ founders: 1, hosts: 4, replica });
    const stop = load(cluster);
    for (const host of ["n1", "n2", "n3"]) await cluster.change({ add: memberOn(host) });
    expect(cluster.status("n3").peers).toHaveLength(3);
    for (const host of ["n0", "n1", "n2"]) {
      await cluster.change({ remove: host, force: true });
      await cluster.retire(host);
    }
    expect((await stop()).failures).toEqual([]);
    expect(namesOf(cluster.configuration)).toEqual(["n3"]);
    await cluster.verify();
  });

  test("the key of a member that is down is rotated, and all restart in the new epoch", async () => {
    const cluster = await ChangingCluster.ready({ replica });
    await cluster.write("n3");
    cluster.crash("n3");
    await cluster.change({ remove: "n3", add: memberOn("n4", "n3") });
    await cluster.sim.runUntil(() => cluster.membership("n0").retiree.mayStop, 5 * D);
    cluster.crash("n0", "n1", "n2", "n4");
    await cluster.start("n1", "n2", "n4");
    expect(cluster.status("n4").name).toBe("n3");
    expect(await cluster.write("n4")).toBe(2);
    await cluster.verify();
  });
});

test("the settings, the version, an address and the mode change in one epoch, and the machine is told", async () => {
  const told = [];
  const apply = (command, state, context) => {
    told.push(context);
    return listMachine.apply(command, state);
  };
  const cluster = await ChangingCluster.ready({ replica: { machine: { apply }, maxVersion: 2, settings: "old" } });
  const events = [];
  cluster.replicas.n1.on("configuration", (configuration) => events.push(configuration));
  await cluster.write("n0");
  expect(told[0]).toEqual({ author: "n0", height: 1 });
  expect(cluster.configuration.settings).toBe("old");

  await cluster.change({ settings: { keys: ["k"] }, version: 2, fastPath: true, addresses: { n2: "there:1" } });
  await cluster.write("n0");
  const { configuration } = told.at(-1);
  expect(configuration).toMatchObject({ epoch: 1, version: 2, fastPath: true, settings: { keys: ["k"] } });
  expect(configuration.voters[2]).toEqual({ name: "n2", publicKey: "n2", address: "there:1" });
  expect(events).toEqual([configuration]);
  expect(() => configuration.voters.pop()).toThrow(TypeError);
  expect(cluster.status("n0").proposer).not.toBeNull();
  await cluster.verify();
});

test("a learner that never comes holds up nothing, and is cancelled", async () => {
  const cluster = await ChangingCluster.ready();
  await cluster.propose({ remove: "n3", add: memberOn("n4") });
  await cluster.sim.run(40 * D);
  expect(cluster.membership("n0").promotion).toEqual({ ready: ["n0", "n1", "n2"], needed: 1, learnerHeight: null });
  await cluster.write("n3");
  await cluster.change({ cancel: true });
  expect(cluster.configuration).toMatchObject({ epoch: 2, learner: null, leaving: null });

  await cluster.boot("n4");
  await cluster.reach(2, ["n4"]);
  expect(cluster.membership("n4")).toMatchObject({ role: "outsider", mayStop: false });
  expect(cluster.status("n4").height).toBe(0);
  await cluster.verify();
});

test("a learner shows its progress, serves no call and casts no vote", async () => {
  const cluster = await ChangingCluster.ready();
  await cluster.write("n0");
  cluster.drop(({ type }, { from }) => type === "ready" && from === "n4");
  await cluster.propose({ add: memberOn("n4") });
  await cluster.boot("n4");
  await cluster.sim.run(30 * D);
  await cluster.write("n0");
  await cluster.sim.run(4 * D);
  expect(cluster.membership("n4").role).toBe("learner");
  expect(cluster.membership("n0").promotion).toMatchObject({ needed: 1, learnerHeight: cluster.status("n0").height });
  expect(cluster.status("n4")).toMatchObject({ ready: false, voting: false });
  expect(cluster.replicas.n4.readLocal(countOf)).toBe(2);
  for (const call of [cluster.submit("n4"), cluster.read("n4")]) {
    expect(await failureOf(cluster.sim, call)).toMatchObject({ code: "UNAVAILABLE", message: /is a learner/ });
  }
  await cluster.verify();
});

test("a cluster that could change and never does sends and stores what one with fixed members does", async () => {
  const run = async (isFixed) => {
    const cluster = new ChangingCluster({ hosts: 4, delayMs: 10, replica: { fastPath: true, snapshotBytes: 2048 } });
    const sent = [];
    cluster.sim.intercept(({ from, to, message }) =>
      message[0] === "hello" ? "drop" : void sent.push([from, to, message]),
    );
    const change = ({ keyring }) => (isFixed ? { keyring: { ...keyring, verifyKey: undefined } } : {});
    for (const host of cluster.founders) await cluster.boot(host, { change });
    await cluster.sim.run(15 * D);
    for (const host of cluster.founders) await cluster.write(host);
    await cluster.sim.run(5 * D);
    return { sent, disks: cluster.checker.disks };
  };
  const [fixed, changeable] = [await run(true), await run(false)];
  expect(changeable).toEqual(fixed);
  expect(new Set(changeable.sent.map(([, , [channel]]) => channel))).toEqual(new Set(["log", "node"]));
  expect([...changeable.disks.n0.keys()].filter((key) => key > "\x09")).toEqual([]);
});

test("the entry point for clients loads no replica and no storage", () => {
  const loaded = new Set();
  const visit = (url) => {
    if (loaded.has(url.href)) return;
    loaded.add(url.href);
    for (const [, path] of readFileSync(url, "utf8").matchAll(
      /^(?:import|export) (?!type )[^;]*? from "([.#][^"]*)";/gm,
    )) {
      visit(new URL(path.replace(/\.js$/, ".ts"), url));
    }
  };
  visit(new URL("../src/membership/index.ts", import.meta.url));
  const files = [...loaded].map((href) => href.split("/src/").at(-1));
  expect(files).toContain("voting/signer.ts");
  expect(files.filter((file) => /storage|lmdb|runtime|engine/.test(file))).toEqual([]);
});
