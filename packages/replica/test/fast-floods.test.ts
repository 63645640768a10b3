// The transport limits how fast a member's messages are read. These tests bound what each one costs after that.

import { encodeValue } from "@nic/core";
import { expect, test } from "vitest";
import { D } from "../../../test/harness/replica/cluster.js";
import { fastCluster } from "../../../test/harness/replica/fast-cluster.js";
import { signedBatchOf } from "../../../test/harness/replica/slow-members.js";
import { digestOf, encodeBatch } from "../src/block.js";

const FLOOD = 200;
const NO_WORK = { verified: 0, signed: 0, writes: 0 };

/** A cluster whose proposer is n0. `flood` sends messages from the faulty n3 to `victim`, and counts its work on them. */
async function floodable(victim) {
  const cluster = await fastCluster({ faulty: ["n3"] });
  let work = { ...NO_WORK };
  const counted =
    (kind, run) =>
    (...given) => {
      work[kind]++;
      return run(...given);
    };
  const change = ({ keyring, storage }) => ({
    keyring: { ...keyring, verify: counted("verified", keyring.verify), sign: counted("signed", keyring.sign) },
    storage: { ...storage, write: counted("writes", storage.write) },
  });
  cluster.crash(victim);
  await cluster.sim.settle((await cluster.boot(victim, { change })).ready());
  await cluster.write("n2");
  await cluster.sim.run(5 * D);
  expect(cluster.status(victim).proposer).toBe("n0");
  const traffic = cluster.record("log");

  async function flood(messages, forMs) {
    work = { ...NO_WORK };
    traffic.length = 0;
    for (const message of messages) cluster.inject("n3", victim, message);
    await cluster.sim.run(forMs);
    return { work: { ...work }, sent: traffic.filter(({ from }) => from === victim) };
  }
  /** Each is signed by n3, and holds another command. */
  const batches = (after = cluster.status(victim).height) =>
    Array.from({ length: FLOOD }, (_, i) =>
      signedBatchOf(cluster, "n3", after, encodeBatch(new Uint8Array(16), [encodeValue(`flood ${i}`)])),
    );
  return { cluster, flood, batches };
}

test("a ping costs one pong to its sender, and no signature or write", async () => {
  const { cluster, flood } = await floodable("n1");
  const pings = Array.from({ length: FLOOD }, (_, id) => ({ type: "ping", id, padding: new Uint8Array(100) }));
  const { work, sent } = await flood(pings, 3 * D);
  expect(work).toEqual(NO_WORK);
  const pongs = sent.filter(({ type }) => type === "pong").sort((a, b) => a.id - b.id);
  expect(pongs).toEqual(pings.map(({ id }) => ({ type: "pong", id, from: "n1", to: "n3" })));
  expect(sent.length - pongs.length).toBeLessThan(20);
  await cluster.verify();
});

test("a signed batch costs one check, and only the first and the latest of a flood are kept", async () => {
  const { cluster, flood, batches } = await floodable("n1");
  const messages = batches();
  expect(await flood(messages, D / 100)).toEqual({ work: { ...NO_WORK, verified: FLOOD }, sent: [] });

  const height = cluster.status("n1").height + 1;
  const requests = messages.map(({ batch }) => ({ type: "getBatch", height, digest: digestOf(batch) }));
  const { sent } = await flood(requests, D / 100);
  expect(sent.map(({ batch }) => batch)).toEqual([messages[0].batch, messages.at(-1).batch]);
  await cluster.write("n1");
  await cluster.verify();
});

test("a flood of signed batches gets one block from the proposer, and sending it again gets none", async () => {
  const { cluster, flood, batches } = await floodable("n0");
  const { height } = cluster.status("n0");
  const messages = batches();
  const first = await flood(messages, 5 * D);
  expect(first.work.verified - FLOOD).toBeLessThan(20);
  expect(first.work.signed + first.work.writes).toBeLessThan(10);
  expect(first.sent.length).toBeLessThan(50);
  expect((await flood(messages, 5 * D)).work).toEqual({ ...NO_WORK, verified: FLOOD });
  expect(cluster.status("n0")).toMatchObject({ height: height + 1, proposer: "n0" });
  await cluster.verify();
});

test.each([
  ["with wrong signatures", { signature: new Uint8Array(64) }, "badSignature", FLOOD],
  ["in another's name", { author: 2 }, "unsolicited", 0],
])("a flood of batches %s is dropped", async (_, forgery, reason, verified) => {
  const { cluster, flood, batches } = await floodable("n0");
  const { height } = cluster.status("n0");
  const { work } = await flood(
    batches().map((message) => ({ ...message, ...forgery })),
    3 * D,
  );
  expect(work).toEqual({ ...NO_WORK, verified });
  expect(cluster.status("n0")).toMatchObject({ height, dropped: { [reason]: FLOOD } });
  await cluster.verify();
});
