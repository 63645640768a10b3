import { expect, test } from "vitest";
import { findHolder, findPosition, MAX_CANDIDATE_BYTES, MAX_QUEUE_LENGTH } from "../src/api/queues.js";
import { ClientError } from "../src/client/errors.js";
import { abortOf, holderOn, track } from "./support/holders.js";
import { simulate } from "./support/simulated-cluster.js";

async function setUp(options = {}) {
  const cluster = await simulate({ fastPath: true, ...options });
  const { sim } = cluster;
  const [a, b, c] = [holderOn(cluster), holderOn(cluster), holderOn(cluster)];
  const run = (promise) => sim.settle(promise);
  /** Starts a call, and gives it the time to join its queue. */
  const begin = async (promise) => {
    const tracked = track(sim, promise);
    await sim.run(300);
    return tracked;
  };
  const queue = async () => (await run(c.kv.list({ prefix: "_locks/" }))).items.map(({ key }) => key);
  return { cluster, sim, run, begin, queue, a, b, c };
}

test("callers get a lock in the order in which they asked, with rising tokens, woken by a watch", async () => {
  const { sim, run, begin, queue, a, b } = await setUp();
  // Past the ninth lease, the order of the keys is not that of the callers.
  let lock = await run(a.kv.lock("job", { ttl: 600 }));
  const waiters = [];
  for (let i = 0; i < 11; i++) waiters.push(await begin([b, a][i % 2].kv.lock("job", { ttl: 600 })));
  const reads = () => b.calls.filter(({ op }) => op === "read").length;
  const before = reads();
  await sim.run(2000);
  expect(reads()).toBe(before);

  for (const [i, waiter] of waiters.entries()) {
    expect(waiters.filter(({ at }) => at !== undefined)).toHaveLength(i);
    const released = lock.release();
    expect(lock.signal.reason.code).toBe("closed");
    await run(released);
    await sim.run(100);
    expect(waiter.value.token).toBeGreaterThan(lock.token);
    lock = waiter.value;
  }
  await run(lock[Symbol.asyncDispose]());
  expect([await queue(), a.timers.size, b.timers.size]).toEqual([[], 0, 0]);
});

test("a holder that is cut off aborts before the next takes over, even with a slow clock, and is fenced", async () => {
  const { cluster, sim, run, begin, b } = await setUp();
  const slow = holderOn(cluster, { rate: 0.95, cluster: cluster.cluster });
  const first = await run(slow.kv.lock("job", { ttl: 5 }));
  const abort = abortOf(sim, first.signal);
  const write = (condition) => run(b.kv.txn({ compare: [condition] })).then(({ succeeded }) => succeeded);
  const next = await begin(b.kv.lock("job", { ttl: 5 }));
  expect(await run(b.kv.lockCondition("job", first.token))).toEqual(first.condition);
  expect(await write(first.condition)).toBe(true);
  for (const token of [0, first.token + 1])
    expect(await write(await run(b.kv.lockCondition("job", token)))).toBe(false);

  slow.isCutOff = true;
  const second = await run(next.promise);
  expect(abort.at).toBeLessThan(next.at);
  expect(first.signal.reason.code).toBe("lost");
  expect([await write(first.condition), await write(second.condition)]).toEqual([false, true]);
  expect(await write(await run(b.kv.lockCondition("job", first.token)))).toBe(false);
  await run(first.release());
});

test("after an outage, a holder whose signal has aborted gives way, and the waiters have kept their places", async () => {
  const { sim, run, begin, queue, a, b, c } = await setUp();
  const first = await run(a.kv.lock("job", { ttl: 2 }));
  const [second, third] = [await begin(b.kv.lock("job", { ttl: 2 })), await begin(c.kv.lock("job", { ttl: 2 }))];
  const [, ...places] = await queue();
  sim.partition(["n0", "n1"], ["n2", "n3"]);
  await sim.run(20_000);
  expect([first.signal.aborted, second.at, third.at]).toEqual([true, undefined, undefined]);
  sim.heal();
  const lock = await run(second.promise);
  await sim.run(3000);
  expect([lock.signal.aborted, third.at, await queue()]).toEqual([false, undefined, places]);
});

test("a waiter that aborts, closes or dies leaves the queue, and the one behind it goes on waiting", async () => {
  const { cluster, sim, run, begin, queue, a, b, c } = await setUp();
  const [dying, closing, controller] = [holderOn(cluster), holderOn(cluster), new AbortController()];
  const lock = await run(a.kv.lock("job"));
  const aborted = await begin(b.kv.lock("job", { signal: controller.signal }));
  const closed = await begin(closing.kv.lock("job"));
  await begin(dying.kv.lock("job", { ttl: 1 }));
  const last = await begin(c.kv.lock("job"));

  dying.isCutOff = true;
  controller.abort("enough");
  void closing.kv.close();
  await sim.run(2500);
  expect([aborted.error, closed.error.code, last.at]).toEqual(["enough", "closed", undefined]);
  expect(await queue()).toHaveLength(2);
  await run(lock.release());
  await run(last.promise);
});

test("the caller's signal is only for the wait", async () => {
  const { sim, run, a } = await setUp();
  await expect(a.kv.lock("job", { signal: AbortSignal.abort("early") })).rejects.toBe("early");
  expect(a.writes).toEqual([]);
  const controller = new AbortController();
  const lock = await run(a.kv.lock("job", { ttl: 1, signal: controller.signal }));
  controller.abort();
  await sim.run(2000);
  expect(lock.signal.aborted).toBe(false);
});

test("a caller that will not wait tells a held lock from a store that is down, and leaves nothing behind", async () => {
  const { cluster, sim, run, queue, a, b } = await setUp();
  const tries = [a, b].map(({ kv }) => track(sim, kv.lock("job", { wait: false })));
  await sim.run(500);
  expect(tries.map(({ error }) => error?.code).sort()).toEqual(["held", undefined]);
  expect([(await queue()).length, cluster.headAt("n0").leases]).toEqual([1, 1]);

  const late = holderOn(cluster);
  await expect(run(late.kv.lock("job", { wait: false }))).rejects.toMatchObject({ code: "held" });
  expect(late.writes).toEqual([]);
  late.isCutOff = true;
  for (const wait of [false, true]) {
    await expect(run(late.kv.lock("job", { wait }))).rejects.toMatchObject({ code: "unavailable" });
  }
});

test("names that start alike, and a lock and an election of one name, do not meet", async () => {
  const { run, a } = await setUp();
  for (const name of ["a/1", "a/", "a%2F", "a%2F1", "ab", "a", "/".repeat(256)]) {
    await run(a.kv.lock(name, { wait: false }));
  }
  await run(a.kv.elect("a", "me", { wait: false }));
  expect((await run(a.kv.list({ keysOnly: true }))).items).toHaveLength(8);
});

test.each([
  ["deletes its key", (kv, lock) => kv.delete(lock.key)],
  ["writes its key again", (kv, lock) => kv.put(lock.key, "x", { lease: lock.lease })],
  ["revokes its lease", (kv, lock) => kv.revokeLease(lock.lease)],
])("a holder hears soon when somebody %s", async (_what, meddle) => {
  const { sim, run, queue, a, b } = await setUp();
  const lock = await run(a.kv.lock("job", { ttl: 600 }));
  await run(meddle(b.kv, lock));
  await sim.run(300);
  expect([lock.signal.reason.code, await queue()]).toEqual(["lost", []]);
});

test("a waiter whose key has gone does not take the lock, and joins again at the back", async () => {
  const { sim, run, begin, queue, a, b, c } = await setUp();
  const first = await run(a.kv.lock("job", { ttl: 600 }));
  const [second, third] = [await begin(b.kv.lock("job", { ttl: 600 })), await begin(c.kv.lock("job", { ttl: 600 }))];
  await run(a.kv.delete((await queue())[1]));
  await run(first.release());
  await sim.run(500);
  expect(second.at).toBeUndefined();
  await run(third.value.release());
  expect((await run(second.promise)).token).toBeGreaterThan(third.value.token);
});

test("a waiter that was blocked until its lease ended, after it saw that it was first, does not take the lock", async () => {
  const { sim, run, begin, a, b, c } = await setUp();
  const first = await run(a.kv.lock("job"));
  const { query } = b.backend;
  const second = await begin(b.kv.lock("job", { ttl: 1 }));
  const third = await begin(c.kv.lock("job"));
  b.backend.query = async (...given) => {
    b.backend.query = query;
    const found = await query(...given);
    b.blockedUntil = sim.now + 3000;
    return new Promise((resolve) => sim.after(3000, () => resolve(found)));
  };
  await run(first.release());
  await sim.run(5000);
  expect([second.at, third.value.signal.aborted]).toEqual([undefined, false]);
});

test("a write whose answer is lost takes one place at most, and none if the call fails", async () => {
  const { cluster, sim, run, begin, queue, a } = await setUp();
  let losses = 1;
  const flaky = holderOn(cluster, {
    async around({ op }, send) {
      const outcome = await send();
      if (op === "put" && losses-- > 0) throw new ClientError("outcome-unknown", "No answer.");
      return outcome;
    },
  });
  await expect(run(flaky.kv.lock("job"))).rejects.toMatchObject({ code: "unavailable" });
  expect(await queue()).toEqual([]);

  const first = await run(a.kv.lock("job"));
  const second = await begin(flaky.kv.lock("job", { ttl: 1 }));
  losses = 2;
  const { revision } = await run(a.kv.revokeLease(first.lease + 1));
  await sim.run(2000);
  await run(first.release());
  expect([(await run(second.promise)).token, losses]).toEqual([revision + 1, -1]);
});

test("a watch that falls behind the history misses neither a release nor a deletion, and invents none", async () => {
  const retention = { history: { count: 2, bytes: 1e6 }, window: { count: 1000, bytes: 1e6 } };
  const { cluster, sim, run, begin, a, c } = await setUp({ retention });
  const late = holderOn(cluster);
  const { follow } = late.backend;
  let open;
  const gate = new Promise((resolve) => (open = resolve));
  late.backend.follow = (...given) => {
    const feed = follow(...given);
    return { next: (signal) => gate.then(() => feed.next(signal)), close: () => feed.close() };
  };
  const first = await run(a.kv.lock("job"));
  const [kept, deleted] = await run(Promise.all([late.kv.lock("kept"), late.kv.lock("deleted")]));
  const second = await begin(late.kv.lock("job"));
  await run(Promise.all([first.release(), c.kv.delete(deleted.key)]));
  for (let i = 0; i < 4; i++) await run(c.kv.put("other", "x"));
  expect([second.at, deleted.signal.aborted]).toEqual([undefined, false]);
  open();
  await sim.run(500);
  expect([second.value.signal.aborted, kept.signal.aborted, deleted.signal.aborted]).toEqual([false, false, true]);
});

test("an election shows its leader, and a follower sees each in turn, also through an outage", async () => {
  const { sim, run, begin, a, b, c } = await setUp();
  const seen = [];
  const following = await begin(
    (async () => {
      for await (const leader of c.kv.watchLeader("primary")) seen.push(leader?.value);
    })(),
  );
  expect(await run(c.kv.leader("primary"))).toBeUndefined();
  const first = await run(a.kv.elect("primary", "a"));
  const second = await begin(b.kv.elect("primary", { at: "b" }, { as: "json" }));
  expect(await run(c.kv.leader("primary"))).toEqual({ value: "a", token: first.token, key: first.key });
  expect(await run(c.kv.leaderCondition("primary", first.token))).toEqual(first.condition);

  c.isCutOff = true;
  await sim.run(30_000);
  await run(first.resign());
  const term = await run(second.promise);
  c.isCutOff = false;
  await sim.run(1000);
  expect(await run(c.kv.leader("primary", { as: "json" }))).toMatchObject({ value: { at: "b" }, token: term.token });
  await run(b.kv.close());
  await sim.run(300);
  await run(c.kv.close());
  await run(following.promise);
  expect(seen).toEqual([undefined, "a", '{"at":"b"}', undefined]);
});

test("bad input is refused before anything is sent", async () => {
  const { a } = await setUp();
  const { kv } = a;
  const calls = [
    ...["", "x".repeat(257), "\ud800", 7, undefined].flatMap((name) => [kv.lock(name), kv.leader(name)]),
    ...[{ ttl: 0 }, { ttl: 1.5 }, { ttl: "10s" }, { tll: 1 }, { signal: {} }, null].flatMap((options) => [
      kv.lease(options),
      kv.lock("a", options),
      kv.elect("a", "b", options),
    ]),
    ...[undefined, { ttl: 1 }, "x".repeat(MAX_CANDIDATE_BYTES + 1)].map((value) => kv.elect("a", value)),
    ...[0, "1", undefined].flatMap((id) => [kv.renewLease(id), kv.revokeLease(id), kv.inspectLease(id)]),
    kv.lockCondition("a", "1"),
    kv.watchLeader("a", { as: "number" }).next(),
  ];
  const codes = await Promise.all(calls.map((call) => call.catch(({ code }) => code)));
  expect([new Set(codes), a.calls]).toEqual([new Set(["invalid"]), []]);
});

test("a queue of many pages is read in full, and a full one refuses a newcomer", async () => {
  const { cluster, run } = await setUp();
  const late = holderOn(cluster);
  const others = Array.from({ length: MAX_QUEUE_LENGTH }, (_, i) => ({ key: `_locks/job/x${i}`, revision: i + 1 }));
  const own = { key: "_locks/job/1", revision: MAX_QUEUE_LENGTH + 1 };
  late.backend.query = pagesOf(() => [own, ...others]).query;
  const { write } = late.backend;
  late.backend.write = (given) => (given.op === "put" ? { kind: "changed", revision: own.revision } : write(given));
  await expect(run(late.kv.lock("job"))).rejects.toMatchObject({ code: "overloaded" });
  expect(late.writes.at(-1).op).toBe("revoke");
  expect(await findPosition(late.backend, "", own)).toMatchObject({ isQueued: true, predecessor: others.at(-1) });
});

test("a key that never was first is not called the holder, although the pages are of different moments", async () => {
  const entries = (...revisions) => revisions.map((revision, i) => ({ key: `k${i}`, revision }));
  const rest = Array.from({ length: 999 }, (_, i) => ({ key: `m${i}`, revision: 10 + i }));
  // After the first page, its lowest key goes, and only then the holder on the second page.
  const [early, holder] = [entries(5), { key: "z", revision: 1 }];
  const store = pagesOf((asked) => (asked === 0 ? [...early, ...rest, holder] : rest));
  expect((await findHolder(store, "")).holder).toEqual(rest[0]);
});

/** A store whose keys are `keysAt(how many queries it has answered)`. */
function pagesOf(keysAt) {
  let asked = 0;
  return {
    async query({ op, key, after, limit }) {
      const keys = keysAt(asked++).toSorted((a, b) => (a.key < b.key ? -1 : 1));
      if (op === "get") return { entry: keys.find((entry) => entry.key === key) ?? null };
      const rest = keys.filter((entry) => entry.key > after);
      return { revision: 1e6, items: rest.slice(0, limit), more: rest.length > limit };
    },
  };
}
