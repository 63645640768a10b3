// The `member` commands against four members in this process. The tests build on each other.
import { writeFileSync } from "node:fs";
import { createClient, openKv } from "@nic/kv";
import { generateIdentity } from "@nic/transport-ws";
import { afterAll, beforeAll, expect, test } from "vitest";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { clusterIn } from "./support/embedded.js";

const http = "127.0.0.1:0";
const members = {};
const e = generateIdentity();
const spare = generateIdentity();
let box;
let files;
let newcomer: string;

beforeAll(async () => {
  box = await createSandbox();
  files = clusterIn(box, "conf", { size: 4, clients: [{ name: "app" }, { name: "laptop" }] });
  newcomer = `e=${e.publicKey}@127.0.0.1:${box.port(4)}`;
  writeFileSync(files.path("e.key"), e.secretKey);
  for (const [i, name] of [..."abcd"].entries()) members[name] = await openKv({ ...files.options[i], http });
  await Promise.all(Object.values(members).map((kv) => kv.ready({ timeoutMs: 60_000 })));
});
afterAll(async () => {
  await Promise.all(Object.values(members).map((kv) => kv.close()));
  await box.close();
});

const endpointsOf = (names: string) => [...names].map((name) => members[name].endpoint);
const clientOf = (names: string, key: string, cluster = files.text("cluster.json")) =>
  createClient({ endpoints: endpointsOf(names), cluster, key: files.text(`${key}.key`), timeoutMs: 60_000 });

/** Runs `nic-kv member` with the first cluster file, at the endpoints `at`, and with the keys of `by`. */
function member(line: string, at: string, by = "") {
  const keys = [...by].flatMap((name) => ["--key", files.path(`${name}.key`)]);
  const where = ["--endpoint", endpointsOf(at).join(), "--cluster", files.path("cluster.json")];
  return box.run("member", ...line.split(" "), ...where, ...keys);
}
const saying = (status: number, text: string) => ({
  status,
  [status === 0 ? "stdout" : "stderr"]: expect.stringContaining(text),
});

test("wrong usage exits with 2, and a refusal with 1", async () => {
  const withoutFile = ["member", "add", newcomer, "--endpoint", members.a.endpoint, "--key", files.path("a.key")];
  expect(await box.run(...withoutFile)).toMatchObject(saying(2, "needs --cluster"));
  expect(await member(`add ${newcomer}`, "a")).toMatchObject(saying(2, "--key"));
  expect(await member(`add ${newcomer} --json`, "a", "ae")).toMatchObject(saying(1, '{"code":"change-refused"'));
  expect(await members.a.members.list()).toMatchObject({ epoch: 0, proposed: [] });
});

test("with one member down, no other can be removed, and operators replace it from their own hosts", async () => {
  await members.d.close();
  await until("d is seen to be down", async () => {
    const statuses = await Promise.all([..."abc"].map((name) => members[name].status()));
    return statuses.every(({ peers }) => !peers.find(({ name }) => name === "d").reachable);
  });
  expect(await member("remove c --force", "abcd", "abc")).toMatchObject(saying(1, "would lose the quorum"));

  const replace = `replace d ${newcomer}`;
  expect(await member(replace, "a", "a")).toMatchObject({
    status: 0,
    stdout: "Approved by a. 2 more approvals are needed.\n",
  });
  const added = { name: "e", publicKey: e.publicKey, address: `127.0.0.1:${box.port(4)}` };
  expect(await members.b.members.replace("d", added, { approve: true })).toMatchObject({ needed: 1 });
  expect(await member(`${replace} --wait --timeout 1`, "b", "b")).toMatchObject({ status: 1, stdout: "" });
  expect(await member("list", "c")).toMatchObject(saying(0, `Proposed: remove d, add ${newcomer}. Approved by a, b.`));

  const cluster = files.path("cluster.json");
  members.e = await openKv({ cluster, key: files.path("e.key"), data: files.path("e"), join: true, http });
  expect(await member(`${replace} --wait`, "c", "c")).toMatchObject(saying(0, "The retiree d may be stopped"));
  const again = await member(`${replace} --json`, "abcde", "a");
  expect(JSON.parse(again.stdout)).toMatchObject({ state: "done", already: true, epoch: 2, retiree: "d" });
});

test("a client's key is revoked, and both the first file and the printed one serve the other", async () => {
  expect(await member("revoke-client laptop --wait", "abce", "abe")).toMatchObject(saying(0, "in force, in epoch 3"));
  const { stdout } = await member("cluster-file", "e");
  expect(JSON.parse(stdout)).toMatchObject({ epoch: 3, clients: [{ name: "app" }] });
  const clients = [clientOf("edc", "app"), clientOf("eab", "app", stdout), clientOf("abce", "laptop")];
  const revision = await clients[0].put("k", "v");
  expect((await clients[1].get("k")).revision).toBe(revision);
  await expect(clients[2].put("k", "w")).rejects.toMatchObject({ code: "refused" });
  await Promise.all(clients.map((client) => client.close()));
});

test("a bad request says why, and changes nothing", async () => {
  const add = (name: string, publicKey: string) => `add ${name}=${publicKey}@127.0.0.1:${box.port(5)}`;
  const requests = [
    [`${add("f", spare.publicKey)} --if-epoch 2`, "abc", "meant for epoch 2, and the cluster is in epoch 3"],
    [add("f", e.publicKey), "abc", 'already in use by "e"'],
    [add("f", spare.publicKey), "aba", 'the key of "a" is given twice'],
    [add("f", spare.publicKey), "abd", "is not a voter's in epoch 3"],
    ["remove e", "abc", "would tolerate 0 faulty members"],
    ["cancel", "abc", "none to cancel"],
    ["revoke-client app", "abc", "serves anybody"],
    ["raise-version 1", "abc", "upgrade every member first"],
    ["raise-version 1 --force", "abc", "upgrade every replica first"],
  ];
  for (const [line, by, reason] of requests) {
    expect(await member(line, "abce", by), line).toMatchObject(saying(1, reason));
  }
  for (const name of "abce") expect(await members[name].members.list()).toMatchObject({ epoch: 3, proposed: [] });
});

test("each other command makes its change", async () => {
  const address = `127.0.0.1:${box.port(6)}`;
  const changes = [
    [`add f=${spare.publicKey}@127.0.0.1:${box.port(5)}`, { learner: { name: "f" } }],
    ["cancel --wait", { learner: null }],
    [`add-client phone=${generateIdentity().publicKey} --wait`, { clients: [{ name: "app" }, { name: "phone" }] }],
    [`set-address e ${address} --wait`, { voters: expect.arrayContaining([expect.objectContaining({ address })]) }],
    ["set-fast-path on --wait", { fastPath: true }],
    ["set-fast-path off --wait", { fastPath: false }],
  ];
  for (const [i, [line, outcome]] of changes.entries()) {
    expect(await member(line, "abce", "abc"), line).toMatchObject({ status: 0 });
    await until(`${line} has taken effect`, async () => (await members.a.members.list()).epoch === 4 + i);
    expect(await members.a.members.list(), line).toMatchObject(outcome);
  }
});
