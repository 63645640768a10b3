// One liar that signs only the truth, but in short pages or late, must not decide how fast a client gets on.
import { describe, expect, test } from "vitest";
import { fromJson } from "../src/api/json.js";
import { scanStore } from "../src/backup/scan.js";
import { put } from "./support/machine-driver.js";
import { callIn, connectTo, replyOf, signedReply, take } from "./support/sessions.js";
import { simulate } from "./support/simulated-cluster.js";

/** The liar and one correct replica are near. The two others are not. */
const FAR_MS = 60;
const lagMs = (name) => (name === "n0" || name === "n1" ? 1 : FAR_MS);
/** Just less than the time after which a client gives up on those that it has asked. */
const LATE_MS = 350;

const sleep = (testCluster, ms) => new Promise((resolve) => testCluster.sim.after(ms, resolve));
const fill = (testCluster, count) =>
  testCluster.sim.settle(
    Promise.all(Array.from({ length: count }, (_, i) => testCluster.members.n1.store.write(put(`k${i}`, "")))),
  );

async function timed({ sim }, work) {
  const began = sim.now;
  const result = await sim.settle(work());
  return { result, tookMs: sim.now - began };
}

/** Signs what `change` makes of each true answer of one kind. */
const rewriting = (testCluster, kind, change) => async (body, pass) => {
  const reply = await pass();
  const { answer } = fromJson(reply.text);
  return answer?.kind === kind ? signedReply(testCluster, "n0", body, change(answer, callIn(body))) : reply;
};
const late = (testCluster) => (_body, pass) => sleep(testCluster, LATE_MS).then(() => pass());
const firstChange = (page, { from }) => ({ ...page, changes: page.changes.slice(0, 1), through: from });

const WATCH_LIARS = {
  "signs pages of one change": (testCluster) => rewriting(testCluster, "changes", firstChange),
  "signs one change, and claims that no more follow": (testCluster) =>
    rewriting(testCluster, "changes", (page) => ({ ...page, changes: page.changes.slice(0, 1) })),
  "says at once that there is nothing": (testCluster) => (body) =>
    signedReply(testCluster, "n0", body, { kind: "changes", changes: [], through: callIn(body).from - 1 }),
  "signs its changes in reverse": (testCluster) =>
    rewriting(testCluster, "changes", (page) => ({ ...page, changes: page.changes.toReversed() })),
  "answers late": late,
};

describe("a watch", () => {
  test("keeps the pace of the correct replicas, whatever the liar does", async () => {
    const testCluster = await simulate();
    await fill(testCluster, 2500);
    await testCluster.sim.run(500);
    for (const [fault, liar] of Object.entries(WATCH_LIARS)) {
      const { client, calls } = connectTo(testCluster, { lagMs, doctor: { n0: liar(testCluster) } });
      const watching = take(client.watch({ from: 1 }), 2500);
      // Two pages, and as many again because the liar can shift where they start.
      await testCluster.sim.run(4 * FAR_MS + 10);
      client.close();
      expect(
        (await watching).map(({ revision }) => revision),
        fault,
      ).toEqual(Array.from({ length: 2500 }, (_, i) => i + 1));
      expect(calls.filter(({ name }) => name !== "n0").length, fault).toBeLessThan(16);
    }
  });

  test("does not wait for far replicas when two near ones agree, and asks nothing while its loop is busy", async () => {
    const testCluster = await simulate();
    await fill(testCluster, 3);
    await testCluster.sim.run(500);
    const { client, calls } = connectTo(testCluster, {
      lagMs,
      doctor: { n0: WATCH_LIARS["signs pages of one change"](testCluster) },
    });
    const changes = client.watch({ from: 1 })[Symbol.asyncIterator]();
    expect((await timed(testCluster, () => changes.next())).tookMs).toBeLessThan(5);
    await testCluster.sim.run(10_000);
    expect(calls).toHaveLength(4);
    expect((await testCluster.sim.settle(changes.next())).value.revision).toBe(2);
  });

  test("is not kept busy by a liar while nothing happens", async () => {
    const testCluster = await simulate();
    const doctor = { n0: WATCH_LIARS["says at once that there is nothing"](testCluster) };
    const { client, calls } = connectTo(testCluster, { doctor });
    const watching = take(client.watch({ from: 1 }), 1);
    await testCluster.sim.run(4000);
    expect(calls.length).toBeLessThan(30);
    await testCluster.write("n1", put("k", "v"));
    expect(await testCluster.sim.settle(watching)).toHaveLength(1);
  });

  test("reports nothing of a page that is out of order", async () => {
    const testCluster = await simulate();
    await fill(testCluster, 2);
    await testCluster.sim.run(500);
    // It agrees with a true page as far as that goes, and then repeats a change.
    const n0 = rewriting(testCluster, "changes", (page) => ({
      ...page,
      changes: [...page.changes, { type: "delete", key: "lie", revision: 2 ** 40 }, page.changes[0]],
    }));
    const { client } = connectTo(testCluster, { lagMs, doctor: { n0 } });
    const watching = take(client.watch({ from: 1 }), 3);
    await testCluster.sim.run(500);
    client.close();
    expect((await watching).map(({ revision }) => revision)).toEqual([1, 2]);
  });

  test("counts a liar at two endpoints once, and then gives up with the reason", async () => {
    const testCluster = await simulate();
    const page = { kind: "changes", changes: [{ type: "delete", key: "k", revision: 1 }], through: 1 };
    const lie = (body) => signedReply(testCluster, "n0", body, page);
    const down = () => ({ sent: false, reason: "connection refused" });
    const { client } = connectTo(testCluster, { doctor: { n0: lie, n1: lie, n2: down, n3: down } });
    await expect(testCluster.sim.settle(take(client.watch({ from: 1 }), 1))).rejects.toMatchObject({
      code: "unavailable",
      message: expect.stringContaining("n2: connection refused"),
    });
  });
});

test("a backup follows the changes between its pages at the pace of the correct replicas", async () => {
  const testCluster = await simulate();
  await fill(testCluster, 2);
  const { session } = connectTo(testCluster, {
    lagMs,
    doctor: { n0: WATCH_LIARS["signs pages of one change"](testCluster) },
  });
  let writing: Promise<unknown>;
  const write = () => Array.from({ length: 1000 }, () => testCluster.members.n1.store.write(put("k0", "v")));
  const append = () => (writing ??= Promise.all(write()));
  const { result, tookMs } = await timed(testCluster, () => scanStore(session, append, 1));
  expect(result.revision).toBe(1002);
  expect(tookMs).toBeLessThan(600);
});

const halve = (list) => list.slice(0, Math.ceil(list.length / 2));
const CALL_LIARS = {
  "answers late": late,
  "answers late, but for every third call": (testCluster) => {
    let count = 0;
    return (body, pass) => (count++ % 3 === 0 ? pass() : late(testCluster)(body, pass));
  },
  "takes writes, and never answers them": () => (body, pass) =>
    pass().then((reply) => (callIn(body).op === "read" ? reply : new Promise(() => {}))),
  "holds back only the writes that it leads": (testCluster) => (body, pass) =>
    callIn(body).op === "write" ? late(testCluster)(body, pass) : pass(),
  "passes on another's answers": (testCluster) => (body) => replyOf(testCluster, "n1", body),
  "signs half of each batch and page": (testCluster) =>
    rewriting(testCluster, "found", ({ kind, findings }) => ({
      kind,
      findings: halve(findings).map((each) => (each.items ? { ...each, items: halve(each.items), more: true } : each)),
    })),
};

test.each(Object.keys(CALL_LIARS))("a replica that %s costs a run of calls one delay at most", async (fault) => {
  const testCluster = await simulate();
  await fill(testCluster, 4);
  const uses = {
    put: (client) => client.put("k0", "v"),
    list: async (client) => expect((await client.list()).items).toHaveLength(4),
    gets: (client) => Promise.all(["k0", "k1", "k2"].map((key) => client.get(key))),
  };
  for (const [name, use] of Object.entries(uses)) {
    const run = async (doctor) => {
      const { client } = connectTo(testCluster, { doctor });
      const repeat = async () => {
        for (let i = 0; i < 12; i++) await use(client);
      };
      return (await timed(testCluster, repeat)).tookMs;
    };
    const honestMs = await run({});
    expect(await run({ n0: CALL_LIARS[fault](testCluster) }), name).toBeLessThan(1.5 * honestMs + 400);
  }
});
