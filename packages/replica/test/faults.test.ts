import { encodeValue } from "@nic/core";
import { createReplica } from "@nic/replica";
import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { countOf, listMachine, listOf } from "../../../test/harness/replica/machine.js";
import { Keys } from "../src/storage/keys.js";

/** A ready cluster in which n0's options are changed. */
async function withChanged(change, options) {
  const cluster = new Cluster({ delayMs: D / 20, ...options });
  const launched = cluster.launch("n0", { change });
  await cluster.start(...cluster.sim.members.slice(1));
  await cluster.sim.settle(launched.then((replica) => replica.ready()));
  return cluster;
}

describe("a failing storage", () => {
  test.each([1, 2])("halts a lone replica at write %i of a block, with nothing acknowledged", async (failing) => {
    let left = Number.POSITIVE_INFINITY;
    const write = (storage, changes) => (--left <= 0 ? Promise.reject(new Error("disk full")) : storage.write(changes));
    const change = ({ storage }) => ({ storage: { ...storage, write: (changes) => write(storage, changes) } });
    const cluster = await withChanged(change, { members: 1 });
    left = failing;

    expect((await failureOf(cluster.sim, cluster.submit("n0"))).code).toBe("OUTCOME_UNKNOWN");
    const failure = { code: "STORAGE_FAILED", message: "The storage could not be written: disk full" };
    expect(cluster.errors).toMatchObject([failure]);
    expect(cluster.status("n0")).toMatchObject({ ready: false, height: 0, failure });
    await expect(cluster.submit("n0")).rejects.toMatchObject(failure);
    await cluster.sim.settle(cluster.replicas.n0.close());
    expect(left).toBe(0);
    expect(cluster.hosts.n0.held()).toEqual({ timers: 0, subscriptions: 0 });
  });

  test("halts a replica even if the machine hides the failed read, while the others go on", async () => {
    const broken = Keys.state(Uint8Array.of(0));
    const cluster = await withChanged(({ storage }) => ({
      storage: { ...storage, get: (key) => (Buffer.from(key).equals(broken) ? JSON.parse("{") : storage.get(key)) },
      machine: {
        apply(command, state) {
          try {
            return listMachine.apply(command, state);
          } catch {
            return "wrong";
          }
        },
      },
    }));
    expect((await failureOf(cluster.sim, cluster.submit("n0"))).code).toBe("OUTCOME_UNKNOWN");
    expect(cluster.errors).toMatchObject([{ code: "STORAGE_FAILED" }]);
    expect(await cluster.write("n1")).toBe(2);
  });

  test("that stalls stops a replica's votes and bounds what it holds, until it recovers", async () => {
    let stall = Promise.resolve();
    let resume = null;
    const cluster = await withChanged(({ storage }) => ({
      storage: { ...storage, write: (changes) => stall.then(() => storage.write(changes)) },
    }));
    stall = new Promise((resolve) => {
      resume = resolve;
    });
    for (let i = 0; i < 14; i++) await cluster.write("n1", new Uint8Array(2 ** 20).fill(i));
    // Each block is held twice, as a batch and as state.
    expect(cluster.status("n0").height).toBeLessThanOrEqual(8);
    expect(cluster.status("n0").ready).toBe(false);
    expect(cluster.checker.votes.filter(({ name }) => name === "n0")).toEqual([]);
    await cluster.sim.run(10 * D);
    await expect(cluster.submit("n0")).rejects.toMatchObject({ code: "UNAVAILABLE", message: /disk has stalled/ });

    resume();
    await cluster.sim.run(D);
    expect(await cluster.sim.settle(cluster.read("n0"))).toBe(14);
    expect(cluster.checker.violations).toEqual([]);
  });

  test("whose batch is damaged does not pass it on", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20 });
    cluster.crash("n3");
    await cluster.write("n0");
    await cluster.sim.run(2 * D);
    const { storage } = cluster.hosts.n0;
    const [[key, batch]] = storage.range(Keys.batch(1, new Uint8Array()), Keys.batch(2, new Uint8Array()));
    await cluster.sim.settle(storage.write([[key, batch.reverse()]]));

    await cluster.start("n3");
    expect(cluster.errors).toMatchObject([{ message: expect.stringContaining("does not match its digest") }]);
    expect(await cluster.sim.settle(cluster.read("n3"))).toBe(1);
  });
});

describe("a failing machine", () => {
  const throwing = (command, state) => listMachine.apply(command, state) && command === "poison" && JSON.parse("{");
  const promising = (command, state) => listMachine.apply(command, state) && command === "poison" && Promise.reject(1);

  test.each([
    ["throws", throwing],
    ["returns a promise", promising],
  ])("that %s halts the replica with none of the block stored, so a mended one goes on", async (_, apply) => {
    const cluster = await withChanged(() => ({ machine: { apply } }), { members: 1 });
    const calls = ["sound", "poison"].map((command) => cluster.submit("n0", command).catch(({ code }) => code));
    expect(await cluster.sim.settle(Promise.all(calls))).toEqual(["OUTCOME_UNKNOWN", "OUTCOME_UNKNOWN"]);
    expect(cluster.errors).toMatchObject([{ code: "MACHINE_FAILED" }]);
    expect(() => cluster.replicas.n0.readLocal(countOf)).toThrow("The machine failed on block 1");
    await cluster.sim.settle(cluster.replicas.n0.close());

    cluster.crash("n0");
    await cluster.start("n0");
    expect(await cluster.sim.settle(cluster.replicas.n0.read(listOf))).toEqual(["sound", "poison"]);
  });
});

test("a keyring that throws halts its replica, while the others go on", async () => {
  const cluster = new Cluster();
  let works = true;
  const change = ({ keyring }) => ({
    keyring: { ...keyring, verify: (...all) => keyring.verify(...(works ? all : null)) },
  });
  await cluster.boot("n3", { change });
  await cluster.start("n0", "n1", "n2");
  works = false;
  await cluster.write("n0");
  await cluster.write("n0");
  expect(cluster.errors).toMatchObject([{ code: "BROKEN" }]);
  expect(cluster.status("n3")).toMatchObject({ ready: false, height: 0 });
});

describe("createReplica", () => {
  const rewrite = (key, record) => (options) => {
    options.storage.write([[key, record === undefined ? undefined : encodeValue(record)]]);
    return options.storage.close().then(() => ({}));
  };

  test.each([
    [
      "another cluster's",
      ({ keyring }) => ({ keyring: { ...keyring, clusterId: new Uint8Array(32) } }),
      "STORAGE_REFUSED",
      "The storage belongs to another cluster.",
    ],
    [
      "another member's",
      ({ transport }, { n1 }) => ({ transport: { ...transport, self: "n1" }, keyring: n1.keyring }),
      "STORAGE_REFUSED",
      'The storage belongs to member "n0", not to "n1".',
    ],
    [
      "differently ordered",
      ({ transport }) => ({ transport: { ...transport, members: ["n1", "n0"] } }),
      "STORAGE_REFUSED",
      'The storage belongs to a cluster of ["n0","n1"], in that order.',
    ],
    [
      "newer",
      rewrite(Keys.identity, { format: 3 }),
      "STORAGE_REFUSED",
      "The storage has format 3, and this release reads formats up to 2. Upgrade this replica.",
    ],
    [
      "foreign",
      rewrite(Keys.identity, undefined),
      "STORAGE_REFUSED",
      "The storage holds data that is damaged, or is not a replica's.",
    ],
    ["garbled", rewrite(Keys.ballot, "?"), "STORAGE_FAILED", "The storage is damaged: a record cannot be read."],
    [
      "incomplete",
      rewrite(Keys.entry(1), undefined),
      "STORAGE_FAILED",
      "The storage is damaged: the certificate of block 1 is missing.",
    ],
  ])("refuses %s data in one line, and closes the storage", async (_, change, code, message) => {
    const cluster = await Cluster.ready({ members: 2 });
    await cluster.write("n0");
    await cluster.sim.run(2 * D);
    cluster.crash("n0");
    const { held, ...host } = cluster.sim.start("n0");
    const changed = await cluster.sim.settle(Promise.resolve(change(host, cluster.hosts)));
    const close = vi.spyOn(host.storage, "close");

    const created = createReplica({ ...host, machine: listMachine, ...changed });
    expect(await failureOf(cluster.sim, created)).toMatchObject({ code, message });
    expect(close).toHaveBeenCalledOnce();
    expect(held()).toEqual({ timers: 0, subscriptions: 0 });
  });

  test.each([
    ["machine", () => ({ machine: () => {} })],
    ["storage", () => ({ storage: undefined })],
    ["maxDelayMs", () => ({ maxDelayMs: 0 })],
    ["deadlineMs", () => ({ deadlineMs: "soon" })],
    ["maxDelay", () => ({ maxDelay: 100 })],
    ["keyring", ({ keyring }) => ({ keyring: { ...keyring, sign: () => new Uint8Array(64) } })],
    ["transport", ({ transport }) => ({ transport: { ...transport, members: ["n0", "n0"] } })],
  ])("names a bad %s", async (name, change) => {
    const cluster = new Cluster();
    const error = await failureOf(cluster.sim, cluster.launch("n0", { change }));
    expect(error).toMatchObject({ code: "INVALID_CONFIG", message: expect.stringContaining(`"${name}"`) });
  });
});

describe("a peer's messages", () => {
  test("are dropped and counted by reason when they are bad", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20, faulty: ["n3"] });
    const commit = { phase: "commit", height: 1, attempt: 0, block: [null, null, null, null] };
    const { signature } = cluster.forge("n3", commit);
    const status = (signatures) => ({
      type: "status",
      certificate: { ...commit, signatures },
      timeouts: 0,
      busy: false,
      asks: false,
    });
    const bad = [
      ["malformed", null],
      ["malformed", { type: "coup" }],
      ["malformed", cluster.forge("n3", { ...commit, block: [null] })],
      ["malformed", cluster.forge("n3", { ...commit, height: 1.5 })],
      ["malformed", { type: "batch", height: 1, batch: new Uint8Array(2 ** 21) }],
      ["malformed", { type: "blocks", blocks: Array(1e5).fill(0) }],
      ["malformed", status([null, null, null, signature])],
      ["badSignature", status([null, signature, signature, signature])],
      ["wrongRound", cluster.forge("n3", { ...commit, height: 1e9 })],
      ["unsolicited", { type: "batch", height: 1, batch: Uint8Array.of(0) }],
      ["unsolicited", { type: "blocks", blocks: [] }],
      ["stranger", { type: "blocks", blocks: [] }, "nobody"],
    ];
    for (const [reason, message, from = "n3"] of bad) {
      const { dropped } = cluster.status("n0");
      cluster.inject(from, "n0", message);
      await cluster.sim.run(1);
      expect(cluster.status("n0").dropped).toEqual({ ...dropped, [reason]: dropped[reason] + 1 });
    }
    expect(await cluster.write("n0")).toBe(1);
  });

  test("do no harm with any field replaced", async () => {
    const cluster = await Cluster.ready({ delayMs: D / 20, faulty: ["n3"] });
    const { random } = cluster.sim;
    const junk = [...fc.sample(fc.jsonValue(), { seed: 1, numRuns: 50 }), 0, 1, 2 ** 53 - 1, new Uint8Array(32), null];
    const garble = (value) => {
      if (value === null || typeof value !== "object" || value instanceof Uint8Array || random.chance(0.1)) {
        return random.pick(junk);
      }
      const field = random.pick([...Object.keys(value), 0]);
      return Object.assign(structuredClone(value), { [field]: garble(value[field]) });
    };
    cluster.crash("n2");
    for (let i = 0; i < 5; i++) await cluster.write("n0");
    cluster.on("log", (message, { to }) => {
      for (let i = 0; i < 5 && to !== "n3"; i++) cluster.inject("n3", to, garble(message));
    });
    await cluster.start("n2");
    for (let i = 0; i < 10; i++) await cluster.sim.settle(Promise.all([cluster.submit("n1"), cluster.read("n2")]));
    expect(cluster.status("n0").dropped.malformed).toBeGreaterThan(100);
    await cluster.verify();
  });

  test.each(["getBatch", "getBlocks"])(
    "X5: a flood of %s is served 8 MiB per d, and others still are",
    async (type) => {
      const cluster = await Cluster.ready({ delayMs: D / 20, faulty: ["n3"] });
      const traffic = cluster.record("log");
      await cluster.write("n0", new Uint8Array(2 ** 20));
      const request = { type, height: 1, skip: 0, digest: traffic.find(({ block }) => block).block[0] };
      for (let i = 0; i < 1000; i++) cluster.inject("n3", "n0", request);
      cluster.inject("n2", "n0", request);
      await cluster.sim.run(0.001);

      const answers = traffic.filter((message) => message.type === "batch" || message.type === "blocks");
      expect(answers.map(({ to }) => to)).toEqual([...Array(8).fill("n3"), "n2"]);
      expect(cluster.status("n0").dropped.overRate).toBeGreaterThan(990);
    },
  );
});
