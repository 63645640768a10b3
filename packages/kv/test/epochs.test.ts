import { createHash } from "node:crypto";
import { generateIdentity } from "@nic/transport-ws";
import { expect, test } from "vitest";
import { memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { D, failureOf } from "../../../test/harness/replica/cluster.js";
import { answerContent, digestOfCall, parseSignedAnswer } from "../src/api/calls.js";
import { digestOf } from "../src/api/commands.js";
import { toJson } from "../src/api/json.js";
import { settingsOf } from "../src/api/members.js";
import { newNonce } from "../src/api/older-clients.js";
import { Signatures } from "../src/api/signatures.js";
import { readHead } from "../src/state-machine/records.js";
import { MAX_VERSION, Rules } from "../src/state-machine/rules.js";
import { SignedCallHandler } from "../src/store/signed-call-handler.js";
import { ChangingStores } from "./support/changing-stores.js";
import { put } from "./support/machine-driver.js";

const HOSTS = Object.fromEntries(Array.from({ length: 8 }, (_, i) => [`n${i}`, generateIdentity()]));
const members = ["n0", "n1", "n2", "n3"].map((name) => ({ name, publicKey: HOSTS[name].publicKey }));
const signatures = new Signatures({ cluster: "test", members });
const [ALICE, BOB] = ["alice", "bob"].map((name) => ({ name, ...signatures.signer(generateIdentity().secretKey) }));

const read = (consistency = "linearizable") => ({
  op: "read",
  request: { nonce: newNonce(), queries: [{ op: "get", key: "k" }] },
  consistency,
});
const watch = (from) => ({ op: "watch", nonce: newNonce(), prefix: "", from });

function write(client = undefined) {
  const request = { client: client?.publicKey ?? null, nonce: newNonce(), since: 0, writes: [put("k", "v")] };
  return { op: "write", request, signature: client?.sign("write", digestOf("write", request)) ?? null };
}

/** The reply of the member on `host`. */
async function ask({ stores, hosts }, host, call, client = undefined) {
  const signer = signatures.signer(HOSTS[host].secretKey);
  const options = { store: stores[host], clock: hosts[host].clock, signatures, ...signer, secret: new Uint8Array(1) };
  const handler = new SignedCallHandler(options);
  const [body, ticket] = [Buffer.from(toJson(call)), handler.ticket()];
  const signature = client?.sign("call", [ticket, createHash("sha256").update(body).digest("hex")]);
  const credential = client && `${client.publicKey} ${ticket} ${Buffer.from(signature).toString("base64url")}`;
  return parseSignedAnswer(await handler.answer(credential, async () => body));
}

test("a key and a lease end on time although the voters change between the votes", async () => {
  const cluster = await ChangingStores.ready();
  const { sim, stores } = cluster;
  await cluster.write("n0", put("own", "v", { ttl: 2 }));
  await cluster.write("n0", { op: "grant", ttl: 2 });
  await cluster.write("n0", put("held", "v", { lease: 1 }));
  // Only n0 and the newcomer will ever vote, and n0 does so an epoch too soon.
  for (const name of ["n1", "n2", "n3"]) stores[name].close();
  await sim.run(4000);
  expect(["own", "held"].map((key) => cluster.valueAt("n0", key))).toEqual(["v", "v"]);
  await cluster.change({ add: memberOn("n4"), remove: "n3" });
  await sim.runUntil(() => ["own", "held"].every((key) => !cluster.valueAt("n0", key)), 5000);
  expect(cluster.checker.violations).toEqual([]);
});

test("changes do not restart the time that a key has had, or shorten it", async () => {
  const cluster = await ChangingStores.ready({ founders: 1 });
  const { sim } = cluster;
  const { clock } = cluster.hosts.n0;
  const before = clock.now();
  await cluster.write("n0", put("k", "v", { ttl: 20 }));
  for (const host of ["n1", "n2"]) await cluster.change({ add: memberOn(host) });
  await sim.runUntil(() => !cluster.valueAt("n0", "k"), 30_000);
  expect(clock.now() - before).toBeGreaterThanOrEqual(20_000);
  expect(clock.now() - before).toBeLessThan(23_000);
});

test("a learner and a retiree say nothing about the data, and point to the chain", async () => {
  const cluster = await ChangingStores.ready();
  const { sim, stores } = cluster;
  const first = write();
  await sim.settle(ask(cluster, "n3", first));
  const calls = [
    ...[read(), read("local"), watch(1), write(), first],
    { op: "read-in-log", request: read().request },
    { op: "witness", digest: digestOfCall(first) },
    { op: "time-left", nonce: newNonce(), lease: 1 },
  ];
  async function expectRefusals(host, what) {
    const direct = [stores[host].query({ op: "head" }, "local"), stores[host].changes("", 1, 0)];
    const all = [...direct, ...calls.map((call) => ask(cluster, host, call))];
    for (const { code, message } of await sim.settle(Promise.all(all.map((each) => each.catch((error) => error))))) {
      expect([code, message]).toEqual(["unavailable", expect.stringMatching(`is ${what} .*/v1/members`)]);
    }
  }
  await cluster.boot("n4");
  await expectRefusals("n4", "not a member");
  await cluster.propose({ add: memberOn("n4"), remove: "n3" });
  await sim.runUntil(() => cluster.epochOf("n4") === 1 && cluster.valueAt("n4", "k") === "v");
  await expectRefusals("n4", "a learner");
  await cluster.reach(2, ["n3", "n4"]);
  await expectRefusals("n3", "a retiree");
  expect((await sim.settle(ask(cluster, "n4", read()))).answer.findings[0].entry.revision).toBe(1);
});

test("a reply is signed for its epoch, and for the first release's client where that can use it", async () => {
  const cluster = await ChangingStores.ready({ signatures });
  async function signedFor(host) {
    const call = read();
    const { answer, epoch, signature, epochSignature } = await cluster.sim.settle(ask(cluster, host, call, ALICE));
    const holds = (given, number) => {
      const content = answerContent(digestOfCall(call), digestOf("answer", answer), number);
      return given && signatures.verify(HOSTS[host].publicKey, "answer", content, given);
    };
    expect(holds(epochSignature, epoch + 1)).toBeFalsy();
    return [epoch, holds(signature, 0), holds(epochSignature, epoch)];
  }
  expect(await signedFor("n0")).toEqual([0, true, undefined]);
  await cluster.change({ add: memberOn("n4", "n3"), remove: "n3" });
  expect(await signedFor("n4")).toEqual([2, true, true]);
  await cluster.change({ settings: settingsOf([ALICE]) });
  expect([await signedFor("n0"), await signedFor("n4")]).toEqual([
    [3, true, true],
    [3, undefined, true],
  ]);
});

test("a revoked key can neither read nor write, and its watch ends, while the log is idle", async () => {
  const cluster = await ChangingStores.ready({ clients: [ALICE], signatures });
  const { sim } = cluster;
  await sim.settle(ask(cluster, "n0", write(ALICE), ALICE));
  const watching = ask(cluster, "n1", watch(2), ALICE).catch((error) => error);
  const before = sim.now;
  await cluster.change({ settings: settingsOf([BOB]) });
  expect((await sim.settle(watching)).code).toBe("denied");
  expect(sim.now - before).toBeLessThan(2000);
  for (const call of [read(), read("local"), watch(1), write(ALICE)]) {
    expect((await failureOf(sim, ask(cluster, "n2", call, ALICE))).code).toBe("denied");
  }
  // Nor with the help of a member, or of another client.
  expect((await failureOf(sim, ask(cluster, "n2", write(ALICE), BOB))).code).toBe("denied");
  expect((await sim.settle(ask(cluster, "n2", write(BOB), BOB))).answer.outcomes).toEqual([
    { kind: "changed", revision: 2 },
  ]);
});

test("a replica that learns of a revocation only by reading does not answer the revoked key", async () => {
  const cluster = await ChangingStores.ready({ clients: [ALICE], signatures });
  const { sim } = cluster;
  await sim.settle(ask(cluster, "n0", write(ALICE), ALICE));
  const late = ["log", "chain", "hello"].map((channel) => cluster.on(channel, (_, { to }) => to === "n3" && "drop"));
  await cluster.propose({ settings: settingsOf([BOB]) });
  await cluster.reach(1, ["n0", "n1", "n2"]);
  expect(cluster.epochOf("n3")).toBe(0);
  const reading = ask(cluster, "n3", read(), ALICE);
  await sim.run(D / 10);
  for (const stop of late) stop();
  expect((await failureOf(sim, reading)).code).toBe("denied");
});

test("a write that is applied as its key is revoked is not reported as refused", async () => {
  const cluster = await ChangingStores.ready({ clients: [ALICE], signatures });
  const store = cluster.stores.n0;
  const submitWrites = store.submitWrites.bind(store);
  store.submitWrites = async (...given) => {
    const answer = await submitWrites(...given);
    await new Promise((resolve) => cluster.replicas.n0.on("configuration", resolve));
    return answer;
  };
  const writing = ask(cluster, "n0", write(ALICE), ALICE).catch((error) => error);
  await cluster.sim.runUntil(() => cluster.valueAt("n0", "k") === "v");
  await cluster.change({ settings: settingsOf([BOB]) });
  expect((await cluster.sim.settle(writing)).code).toBe("OUTCOME_UNKNOWN");
});

test("replicas are upgraded one at a time, and a new command counts only once the version is raised", async () => {
  const cluster = await ChangingStores.ready();
  const { sim, options } = cluster;
  const isDouble = (command, state) => command?.op === "double" && readHead(state).rules > Rules.latest;
  // The next release, as far as one can pretend: it has one more command, under the next rules.
  const apply = (command, state, context) => {
    const applied = options.machine.apply(command, state, context);
    return isDouble(command, state) ? options.machine.apply(put("k", command.text.repeat(2)), state, context) : applied;
  };
  const applyBatch = (commands, state, context) =>
    commands.some((command) => command?.op === "double")
      ? commands.map((command) => apply(command, state, context))
      : options.machine.applyBatch(commands, state, context);
  const next = { change: () => ({ machine: { apply, applyBatch }, maxVersion: MAX_VERSION + 1 }) };
  async function double(name) {
    const command = { op: "double", text: name };
    const promise = cluster.replicas[name].submit(command);
    cluster.checker.offered(name, command, promise);
    return (await sim.settle(promise)).verdict.kind;
  }
  await cluster.write("n0", put("k", "first"));

  for (const name of cluster.founders) {
    await expect(cluster.propose({ version: MAX_VERSION + 1 }, name)).rejects.toThrow("upgrade every replica first");
    cluster.crash(name);
    expect((await cluster.write(name === "n0" ? "n1" : "n0", put("k", name))).kind).toBe("changed");
    await sim.settle((await cluster.boot(name, next)).ready());
    expect(await double(name)).toBe("invalid");
  }
  await cluster.change({ version: MAX_VERSION + 1 });
  expect(await double("n1")).toBe("changed");

  // A newcomer replays the commands from before, and a replica of the old release halts before it applies any from after.
  await cluster.boot("n4", next);
  await cluster.change({ add: memberOn("n4") });
  expect(cluster.valueAt("n4", "k")).toBe("n1n1");
  expect([...cluster.checker.violations, ...cluster.errors]).toEqual([]);
  cluster.crash("n0");
  await expect(cluster.boot("n0")).rejects.toMatchObject({ code: "UPGRADE_NEEDED" });
});
