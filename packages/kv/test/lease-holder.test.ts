import { expect, test } from "vitest";
import { MAX_RENEWED_LEASES } from "../src/client/coordination/leases.js";
import { ClientError } from "../src/client/errors.js";
import { abortOf, holderOn, track } from "./support/holders.js";
import { simulate } from "./support/simulated-cluster.js";

async function setUp(options = {}) {
  const cluster = await simulate({ fastPath: true });
  const { sim } = cluster;
  const sleep = (ms) => new Promise((resolve) => sim.after(ms, () => resolve(undefined)));
  return { cluster, sim, sleep, run: (promise) => sim.settle(promise), holder: holderOn(cluster, options) };
}

test("a lease renews itself, shows its keys and time, and takes its keys along when it is revoked", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const { kv } = holder;
  const lease = await run(kv.lease({ ttl: 2 }));
  await run(Promise.all([kv.put("b", "2", { lease }), kv.put("a", "1", { lease })]));
  await sim.run(7000);
  expect(lease.signal.aborted).toBe(false);
  expect(await run(lease.keys())).toEqual(["a", "b"]);
  expect(await run(lease.timeLeft())).toSatisfy((left) => left > 1.2 && left <= 2);
  expect(holder.writes.filter(({ op }) => op === "renew").length).toBeLessThanOrEqual(11);

  const revoked = lease.revoke();
  expect(lease.signal.reason.code).toBe("closed");
  await run(revoked);
  expect([cluster.valueAt("n0", "a"), await run(lease.timeLeft()), await run(lease.keys())]).toEqual([
    undefined,
    0,
    [],
  ]);
  await run(lease.revoke());
  expect(holder.timers.size).toBe(0);
});

test("a lease is granted, renewed, inspected and revoked by its id, and close leaves it alone", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const { id } = await run(holder.kv.grantLease({ ttl: 3 }));
  await run(holder.kv.put("a", "1", { lease: id }));
  await run(holder.kv.close());

  const { kv } = holderOn(cluster);
  await sim.run(2000);
  expect((await run(kv.inspectLease(id))).timeLeft).toBeLessThan(1.1);
  expect(await run(kv.renewLease(id))).toEqual({ id, ttl: 3 });
  expect(await run(kv.inspectLease(id))).toEqual({ id, ttl: 3, keys: ["a"], timeLeft: expect.closeTo(3, 0) });
  expect(await run(kv.revokeLease(id))).toEqual({ deleted: 1, revision: 2 });
  expect([await run(kv.revokeLease(id)), await run(kv.inspectLease(id))]).toEqual([undefined, undefined]);
  await expect(run(kv.renewLease(id))).rejects.toMatchObject({ code: "no-lease" });
});

test("a revocation by id aborts the signal at once in the holder's process, and elsewhere at the next renewal", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const [own, other] = await run(Promise.all([holder.kv.lease({ ttl: 3 }), holder.kv.lease({ ttl: 3 })]));
  const revoked = holder.kv.revokeLease(own.id);
  expect(own.signal.aborted).toBe(true);
  await run(revoked);

  await run(holderOn(cluster).kv.revokeLease(other.id));
  await sim.run(1100);
  expect(other.signal.reason.code).toBe("lost");
  expect(holder.timers.size).toBe(0);
});

test.each(["grant", "renew"])("the signal counts from when the %s was sent, however late its answer", async (op) => {
  const { cluster, sim, run, sleep } = await setUp();
  let sentAt;
  const holder = holderOn(cluster, {
    async around(write, send) {
      if (write.op !== op || sentAt !== undefined) return send();
      sentAt = sim.now;
      const outcome = await send();
      holder.isCutOff = true;
      await sleep(1000);
      return outcome;
    },
  });
  const abort = abortOf(sim, (await run(holder.kv.lease({ ttl: 3 }))).signal);
  await sim.run(6000);
  expect(abort.at - sentAt).toBeCloseTo(2700);
});

test("after a blocked event loop the signal says that it has aborted, before any timer has run", async () => {
  const { sim, run, holder } = await setUp();
  const signals = (await run(Promise.all([1, 2, 3].map(() => holder.kv.lease({ ttl: 1 }))))).map(
    ({ signal }) => signal,
  );
  const heard = abortOf(sim, signals[0]);
  holder.blockedUntil = sim.now + 5000;
  await sim.run(950);
  expect(heard.at).toBeUndefined();
  expect(signals[0].aborted).toBe(true);
  expect(heard.at).toBe(sim.now);
  expect(() => signals[1].throwIfAborted()).toThrow(/may have expired/);
  expect(signals[2].reason.code).toBe("lost");
});

test("a lease's keys outlast an outage, although its signal aborts", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const lease = await run(holder.kv.lease({ ttl: 2 }));
  await run(holder.kv.put("a", "1", { lease }));
  sim.partition(["n0", "n1"], ["n2", "n3"]);
  await sim.run(7000);
  expect(lease.signal.reason.code).toBe("lost");
  sim.heal();
  await sim.run(15_000);
  expect(cluster.valueAt("n0", "a")).toBe("1");
  await run(lease[Symbol.asyncDispose]());
  expect(await run(holder.kv.get("a"))).toBeUndefined();
});

test("a grant that was slow is renewed before it is handed out, and a store that is always too slow is refused", async () => {
  const { cluster, sim, run, sleep } = await setUp();
  const slowAt = (...ops) => ({
    around: (write, send) => (ops.includes(write.op) ? sleep(1500).then(send) : send()),
  });
  const lease = await run(holderOn(cluster, slowAt("grant")).kv.lease({ ttl: 2 }));
  await sim.run(3000);
  expect(lease.signal.aborted).toBe(false);
  await expect(run(holderOn(cluster, slowAt("grant", "renew")).kv.lease({ ttl: 2 }))).rejects.toMatchObject({
    code: "unavailable",
    message: expect.stringContaining("too slowly"),
  });
});

test("a revocation that fails rejects and is tried again, and disposal never rejects", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const [first, second] = await run(Promise.all([holder.kv.lease({ ttl: 600 }), holder.kv.lease({ ttl: 600 })]));
  holder.isCutOff = true;
  await expect(run(first.revoke())).rejects.toMatchObject({ code: "unavailable" });
  await run(second[Symbol.asyncDispose]());
  await sim.run(1000);
  holder.isCutOff = false;
  await sim.run(1000);
  expect(cluster.headAt("n0").leases).toBe(0);
  await run(first.revoke());
});

test("a revocation is given up after a minute, and a later call sends it again", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const lease = await run(holder.kv.lease({ ttl: 600 }));
  const { write, clock } = holder.backend;
  holder.backend.write = () => Promise.reject(new ClientError("unavailable", "Down."));
  await expect(lease.revoke()).rejects.toMatchObject({ code: "unavailable" });
  expect(holder.timers.size).toBe(1);
  clock.now = () => sim.now + 60_000;
  await sim.run(300);
  expect(holder.timers.size).toBe(0);

  holder.backend.write = write;
  await run(lease.revoke());
  await sim.run(100);
  expect(cluster.headAt("n0").leases).toBe(0);
});

test("close aborts every signal at once, revokes, and waits only a second for a store that does not answer", async () => {
  const { cluster, sim, run, holder } = await setUp();
  const lease = await run(holder.kv.lease({ ttl: 600 }));
  const closed = holder.kv.close();
  expect(lease.signal.reason.code).toBe("closed");
  await expect(holder.kv.lease()).rejects.toMatchObject({ code: "closed" });
  await run(closed);
  await sim.run(100);
  expect([cluster.headAt("n0").leases, holder.timers.size]).toEqual([0, 0]);

  const stuck = holderOn(cluster);
  await run(stuck.kv.lease({ ttl: 600 }));
  sim.partition(["n0", "n1"], ["n2", "n3"]);
  const [startedAt, closing] = [sim.now, track(sim, stuck.kv.close())];
  await sim.run(1500);
  expect([closing.at - startedAt, stuck.timers.size]).toEqual([expect.closeTo(1000), 0]);
});

test("a signal aborts when the backend ends by itself", async () => {
  const { run, holder } = await setUp();
  const lease = await run(holder.kv.lease());
  holder.backend.close();
  expect([lease.signal.aborted, holder.timers.size]).toEqual([true, 0]);
});

test("one process renews only so many leases, and those that fail leave room", async () => {
  const fails = [];
  const { run, holder } = await setUp({ around: () => new Promise((_resolve, reject) => fails.push(reject)) });
  const calls = Array.from({ length: MAX_RENEWED_LEASES }, () => holder.kv.lease().catch(({ code }) => code));
  await expect(holder.kv.lease()).rejects.toMatchObject({ code: "overloaded" });
  const error = new ClientError("refused", "No.");
  for (const fail of fails) fail(error);
  expect(new Set(await run(Promise.all(calls)))).toEqual(new Set(["refused"]));
  void holder.kv.lease();
  expect(fails.length).toBe(MAX_RENEWED_LEASES + 1);
});
