import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createNode, multiValued, systemClock } from "@nic/core";
import { expect, onTestFinished, test, vi } from "vitest";
import { openMesh } from "../src/files/index.js";
import { createMesh, generateIdentity } from "../src/index.js";
import { linked, planCluster, portOf, until } from "./cluster.js";

/** The files of two members. `open` takes changes to the cluster file, and options. */
async function planFiles() {
  const plan = await planCluster(["a", "b"]);
  const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  const write = (name, text) => {
    writeFileSync(join(directory, name), text);
    return join(directory, name);
  };
  const pathsOf = (name, changes = {}) => ({
    cluster: write(`${name}.json`, JSON.stringify({ format: 2, cluster: "test", members: plan.members, ...changes })),
    key: write(`${name}.key`, `${plan.identities[name].secretKey}\n`),
  });
  async function open(name, changes = {}, options = {}) {
    const mesh = await openMesh({ ...pathsOf(name, changes), listen: "127.0.0.1:0", ...options });
    plan.relays[name].target = portOf(mesh);
    onTestFinished(() => mesh.close());
    return mesh;
  }
  return { ...plan, write, pathsOf, open };
}

test("members link from files however keys and addresses are spelt, and nodes take the file's d", async () => {
  const { members, identities, write, open } = await planFiles();
  const shouted = members.map(({ name, address, publicKey }) => ({
    name,
    address: ` WS://${address}/ `,
    publicKey: publicKey.toUpperCase(),
  }));
  const key = pathToFileURL(write("upper.key", identities.b.secretKey.toUpperCase()));
  const meshes = [
    await open("a", { maxDelayMs: 40 }),
    await open("b", { maxDelayMs: 40, members: shouted }, { key, listen: "ws://127.0.0.1:0" }),
  ];
  await linked(...meshes.map((mesh) => ({ mesh })));
  expect(meshes.map((mesh) => [mesh.self, mesh.linkProblem("a"), mesh.linkProblem("b")].join())).toEqual([
    "a,,",
    "b,,",
  ]);
  const node = createNode({ transport: meshes[0], protocol: multiValued() });
  node.close();
  expect(node.timing.maxDelayMs).toBe(40);
});

test("a replica's defaults are the mesh's keyring and the file's settings", async () => {
  const settings = { fastPath: true, burst: 8, snapshotBytes: 1024 };
  const mesh = await (await planFiles()).open("a", settings);
  expect(mesh.nodeDefaults.replica).toEqual({ keyring: mesh.keyring, ...settings });
});

test.each([
  [{ maxDelayMs: 90 }, {}, '"maxDelayMs" is 90 there and 200 here'],
  [{ fastPath: true }, {}, 'fastPath" is "true" there and "false" here'],
  [{}, { settings: { schema: 2 } }, '"schema" is 2 there and unset here'],
])("a difference between members is the link's problem until it is mended (%#)", async (changes, options, reason) => {
  const { open } = await planFiles();
  const [a, wrong] = [await open("a"), await open("b", changes, options)];
  await until(() => a.linkProblem("b")?.refused);
  expect(a.linkProblem("b").reason).toContain(reason);
  await wrong.close();
  const b = await open("b");
  await linked({ mesh: a });
  await b.close();
  await until(() => a.linkProblem("b"));
  expect(a.linkProblem("b").refused).toBe(false);
});

test("the refusal of a peer that only dials is its problem too, until it stops dialling", async () => {
  const plan = await planCluster(["a", "b"]);
  const members = [plan.members[0], { ...plan.members[1], address: undefined }];
  const system = systemClock();
  let skipped = 0;
  const a = await plan.start("a", { members, clock: { schedule: system.schedule, now: () => system.now() + skipped } });
  const b = await plan.start("b", { members, cluster: "other" });
  await until(() => a.mesh.linkProblem("b"));
  expect(a.mesh.linkProblem("b")).toEqual({ refused: true, reason: 'it is in the cluster "other", not "test"' });
  await b.stop();
  await until(() => {
    skipped += 3_000;
    return a.mesh.linkProblem("b") === undefined;
  });
});

test("a wrong option or file is INVALID_CONFIG, with the cause and no secret", async () => {
  const { pathsOf, write, identities } = await planFiles();
  const paths = pathsOf("a");
  for (const [options, reason] of [
    [undefined, "needs an object"],
    [{ cluster: paths.cluster }, "option key must be the path"],
    [{ ...paths, key: identities.a.secretKey }, "option key must be the path"],
    [{ ...paths, cluster: '{"format":1}' }, "option cluster must be the path"],
    [{ ...paths, cluster: `${paths.cluster}x` }, "a.jsonx cannot be read"],
    [{ cluster: paths.key, key: paths.cluster }, "a.key is not JSON"],
    [{ ...paths, key: write("c.key", generateIdentity().secretKey) }, "c.key is not in the cluster file"],
    [{ ...paths, maxDelayMs: 5 }, 'There is no option "maxDelayMs"'],
    [{ ...paths, settings: "x" }, "settings must be a plain object"],
    [{ ...paths, listen: "wss://127.0.0.1:0" }, "wss:// only with tls.cert"],
  ]) {
    const { code, message } = await openMesh(options).then(expect.unreachable, (error) => error);
    expect([code, message]).toEqual(["INVALID_CONFIG", expect.stringContaining(reason)]);
    expect(message).not.toContain(identities.a.secretKey.slice(11, 19));
  }
});

test.each([
  ...["h:1", "ws://h:1", "WSS://H", "ws://h:1/nic", "[::1]:1", "ws://[::1]:1/", " h:1 "].map((each) => [each, true]),
  ...["h", "http://h:1", "ws://h:1/../x", "ws://u@h:1", "ws://h:1?q", "ws://0.0.0.0:1", "h:0"].map((each) => [
    each,
    false,
  ]),
])("the cluster file and createMesh agree on the address %j", async (address, valid) => {
  const { members: planned, identities, pathsOf } = await planFiles();
  // It is the member's own address, so nobody dials it.
  const members = [{ ...planned[0], address }];
  const listen = "127.0.0.1:0";
  const results = await Promise.allSettled([
    openMesh({ ...pathsOf("a", { members }), listen }),
    createMesh({ cluster: "test", members, identity: identities.a, listen }),
  ]);
  for (const { value } of results) await value?.close();
  expect(results.map(({ status }) => status === "fulfilled")).toEqual([valid, valid]);
});

test("on Bun, a mesh is refused at once", async () => {
  const { open } = await planFiles();
  vi.stubGlobal("Bun", {});
  onTestFinished(() => void vi.unstubAllGlobals());
  await expect(open("a")).rejects.toMatchObject({ code: "INVALID_CONFIG", message: expect.stringContaining("Bun") });
});

test("with join, a key that the file lacks opens a mesh with no port, which links once it is a member", async () => {
  const { members, write, open } = await planFiles();
  const { publicKey, secretKey } = generateIdentity();
  const options = { key: write("x.key", secretKey), listen: undefined };
  await expect(open("b", {}, options)).rejects.toThrow("x.key is not in the cluster file");
  const [founder, newcomer] = [await open("a"), await open("b", {}, { ...options, join: true })];
  expect(newcomer).toMatchObject({ self: publicKey, members: ["a", "b"] });
  expect([newcomer.status().listening, newcomer.keyring.clusterId]).toEqual([undefined, founder.keyring.clusterId]);

  const roster = { epoch: 2, members: [members[0], { name: "x", publicKey }], retiree: null };
  for (const { membership } of [founder, newcomer]) {
    membership.follow({ ...roster, handoversAfter: () => [], receiveHandovers: () => {} });
  }
  await linked({ mesh: founder }, { mesh: newcomer });
  expect(founder.status().peers).toEqual([{ name: "x", connected: true }]);
});

test("disposing of a mesh closes it", async () => {
  const { open } = await planFiles();
  const [a, b] = [await open("a"), await open("b")];
  await linked({ mesh: a }, { mesh: b });
  const disposed = b[Symbol.asyncDispose]();
  expect(b.close()).toBe(disposed);
  await disposed;
  await until(() => !a.status().peers[0].connected);
});
