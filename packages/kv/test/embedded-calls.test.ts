// The calls of an embedded member under faults, in virtual time.
import { ReplicaError } from "@nic/replica";
import { generateIdentity } from "@nic/transport-ws";
import { expect, test } from "vitest";
import { MAX_QUEUED_CALLS } from "../src/client/batcher.js";
import { kvOn } from "../src/client/kv.js";
import { LocalBackend } from "../src/embedded/local-backend.js";
import { reportStatus } from "../src/server/http/status.js";
import { StoreError } from "../src/store/store-error.js";
import { codeOf } from "./support/embedded.js";
import { take } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

const APP = generateIdentity();
const SIGNED = { wantsKeys: true, clientSecret: APP.secretKey };

/** A `Kv` on the member n0. `replace` has methods that stand in for its store's. */
async function embed(options = {}, replace = (_store) => ({})) {
  const cluster = await simulate({ clients: options.wantsKeys ? [APP.publicKey] : [] });
  const { sim, signatures } = cluster;
  const { host, replica, store } = cluster.members.n0;
  const links = { peers: ["n1", "n2", "n3"].map((name) => ({ name, connected: true })), dropped: {}, refused: {} };
  const mesh = { self: "n0", members: [], status: () => links };
  const steps = [];
  let halt;
  const backend = new LocalBackend(
    {
      ...{ clock: host.clock, mesh, replica, signatures },
      store: new Proxy(store, {
        get: (_, name) => (name === "epoch" ? store.epoch : (replace(store)[name] ?? store[name]).bind(store)),
      }),
      halted: new Promise((resolve) => {
        halt = resolve;
      }),
      status: () => reportStatus(replica, mesh),
      async close() {
        steps.push("member closed");
        store.close();
        await replica.close();
      },
    },
    { wantsKeys: false, ...options },
  );
  const kv = kvOn(backend);
  await sim.settle(kv.ready());
  return { ...cluster, kv, backend, halt, steps };
}

async function cutOff({ sim, crash }) {
  crash("n2", "n3");
  await sim.run(3000);
}

test.each([{}, SIGNED])("calls and watches wait out an outage, and a write is applied once (%#)", async (options) => {
  const member = await embed(options);
  const { sim, kv } = member;
  await sim.settle(kv.put("k", "before"));
  const watching = take(kv.watch({ from: 2, as: "text" }), 1);
  await cutOff(member);
  const calls = Promise.all([kv.put("k", "after"), kv.count(), watching]);
  expect((await sim.settle(kv.get("k", { as: "text", consistency: "local" }))).value).toBe("before");
  await sim.run(5000);
  await member.start(["n2", "n3"]);
  expect(await sim.settle(calls)).toMatchObject([2, { count: 1 }, [{ value: "after" }]]);
  expect((await sim.settle(kv.count())).revision).toBe(2);
});

test.each([{}, SIGNED])(
  "a call that ran out of time or was aborted while it waited is never run (%#)",
  async (options) => {
    const member = await embed({ ...options, timeoutMs: 2000 });
    const { sim, kv } = member;
    await sim.settle(kv.put("k", "before"));
    await cutOff(member);
    const began = sim.now;
    const late = await sim.settle(kv.put("late", "v").catch((error) => error));
    expect(late).toMatchObject({ code: "unavailable", message: expect.stringContaining("Only 2 of 4 members") });
    expect(Math.abs(sim.now - began - 2000)).toBeLessThan(100);
    expect(await sim.settle(codeOf(take(kv.watch({ from: 2 }), 1)))).toBe("unavailable");

    const starting = member.start(["n2", "n3"]);
    const stop = new AbortController();
    const aborted = kv.put("aborted", "v", { signal: stop.signal }).catch((error) => error);
    stop.abort("enough");
    await starting;
    await sim.run(5000);
    expect([await aborted, await sim.settle(kv.count())]).toEqual(["enough", { count: 1, revision: 1 }]);
  },
);

test.each([{}, SIGNED])(
  "a write that has left has an unknown outcome at its timeout and on close (%#)",
  async (options) => {
    for (const closes of [false, true]) {
      const { sim, kv, crash } = await embed({ ...options, timeoutMs: 400 });
      await sim.settle(kv.put("k", "before"));
      crash("n2", "n3");
      const codes = Promise.all([kv.put("k", "v"), kv.get("k")].map(codeOf));
      await sim.run(200);
      if (closes) await sim.settle(kv.close());
      expect(await sim.settle(codes)).toEqual(["outcome-unknown", closes ? "closed" : "unavailable"]);
    }
  },
);

test.each([new ReplicaError("OUTCOME_UNKNOWN", "Lost."), new StoreError("stale", "Old."), new Error("A bug.")])(
  "an unsigned write is not repeated after %s",
  async (error) => {
    let tries = 0;
    const write = async () => {
      tries++;
      throw error;
    };
    const { sim, kv } = await embed({}, () => ({ write }));
    expect([await sim.settle(codeOf(kv.put("k", "v"))), tries]).toEqual(["outcome-unknown", 1]);
  },
);

test("a signed write whose answer is lost is sent again as it was, and applied once", async () => {
  const failures = [new ReplicaError("OUTCOME_UNKNOWN", "Lost."), new StoreError("unavailable", "Not now.")];
  const { sim, kv } = await embed(SIGNED, (store) => ({
    async submitWrites(...args) {
      const answer = await store.submitWrites(...args);
      if (failures.length > 0) throw failures.pop();
      return answer;
    },
  }));
  expect([await sim.settle(kv.put("k", "v")), failures]).toEqual([1, []]);
  expect((await sim.settle(kv.count())).revision).toBe(1);
});

test("a member that signs with a key that is not a client's is refused by every replica", async () => {
  const { sim, kv, valueAt } = await embed({ wantsKeys: true, clientSecret: generateIdentity().secretKey });
  expect(await sim.settle(codeOf(kv.put("k", "v")))).toBe("refused");
  await sim.run(1000);
  expect(["n0", "n1"].map((name) => valueAt(name, "k"))).toEqual([undefined, undefined]);
});

test("the store gets a bounded number of calls at a time, and past the limit on the rest a call is refused", async () => {
  const answers = [];
  const { sim, backend } = await embed({}, () => ({ write: () => new Promise((resolve) => answers.push(resolve)) }));
  const write = { op: "put", key: "k", value: new Uint8Array() };
  for (let i = 0; i < 8192 + MAX_QUEUED_CALLS; i++) void backend.write(write);
  expect(answers.length).toBe(8192);
  expect(await codeOf(backend.write(write))).toBe("overloaded");
  answers[0]({ kind: "changed", revision: 1 });
  await sim.run(1);
  expect(answers.length).toBe(8193);
});

test("by default a write that the store works on outlasts the timeout, but not for ever", async () => {
  const { sim, kv } = await embed({}, () => ({ write: () => new Promise(() => {}) }));
  const began = sim.now;
  expect(await sim.settle(codeOf(kv.put("k", "v")))).toBe("outcome-unknown");
  expect(Math.abs(sim.now - began - 120_000)).toBeLessThan(2000);
});

test("when the replica halts, a lock's signal aborts before the member closes, and calls say why", async () => {
  const { sim, kv, halt, steps } = await embed();
  const lock = await sim.settle(kv.lock("l", { ttl: 600 }));
  lock.signal.addEventListener("abort", () => steps.push("lock aborted"));
  const watching = take(kv.watch({ prefix: "never" }), 1).catch((error) => error);
  await sim.run(100);
  halt(new Error("The disk is full."));
  await sim.run(1);
  expect(steps).toEqual(["lock aborted", "member closed"]);
  for (const call of [watching, kv.put("k", "v").catch((error) => error)]) {
    expect(await sim.settle(call)).toMatchObject({ code: "unavailable", message: "The disk is full." });
  }
});
