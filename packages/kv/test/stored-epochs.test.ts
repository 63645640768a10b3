import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gunzipSync } from "node:zlib";
import { createReplica } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { openMesh } from "@nic/transport-ws/files";
import { formatChainedCluster } from "@nic/transport-ws/internal";
import { afterEach, beforeEach, describe, expect, test } from "vitest";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { Signatures } from "../src/api/signatures.js";
import { readClusterFile } from "../src/config/cluster-file.js";
import { clusterFileAfter } from "../src/config/epochs.js";
import { openKv } from "../src/index.js";
import { findSelf } from "../src/server/self.js";

// `format-2/no-cluster-file` is a cluster of one. In `epochs`, b has replaced its member, and a client has been listed.
// Never change the samples: every later release must open them.
const stored = (path: string) => fileURLToPath(new URL(`stored/${path}`, import.meta.url));
const LATEST = stored("epochs/latest-cluster.json");

let box, kv;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(async () => {
  await kv?.close();
  await box.close();
});

function copyOf(sample: string) {
  const data = box.path("data");
  cpSync(stored(sample), data, { recursive: true });
  writeFileSync(`${data}/data.mdb`, gunzipSync(readFileSync(`${data}/data.mdb.gz`)));
  return { data, listen: `127.0.0.1:${box.port(0)}`, timeoutMs: 60_000 };
}

const filesOf = (sample: string, key: string) => ({
  cluster: stored(`${sample}/cluster.json`),
  key: stored(`${sample}/${key}`),
});

test.each([
  ["format-1", filesOf("format-1", "a.key"), 28],
  ["format-2/one-member", filesOf("format-2/one-member", "r0.key"), 26],
  ["format-2/no-cluster-file", {}, 1],
])(
  "%s opens as epoch 0, keeps its data through a change, and restarts",
  { timeout: 120_000 },
  async (sample, files, revision) => {
    const options = { ...copyOf(sample), ...files };
    kv = await openKv(options);
    const before = await kv.list();
    expect(before.revision).toBe(revision);
    const { epoch, fastPath } = await kv.members.list();
    expect(epoch).toBe(0);
    await kv.members.setFastPath(!fastPath, { approve: true, wait: true });
    await kv.close();
    kv = await openKv(options);
    expect(await kv.members.list()).toMatchObject({ epoch: 1, fastPath: !fastPath });
    expect((await kv.list()).items).toEqual(before.items);
  },
);

test.each([true, false])(
  "a directory of a later epoch opens whole (with its cluster file: %s)",
  { timeout: 120_000 },
  async (hasFile) => {
    const options = { ...copyOf("epochs"), key: stored("epochs/b.key"), clientKey: stored("epochs/app.key") };
    if (!hasFile) rmSync(`${options.data}/latest-cluster.json`);
    kv = await openKv({ ...options, cluster: stored("epochs/epoch-0.json"), join: !hasFile });
    const { items } = await kv.list({ as: "text" });
    expect(items.map(({ value }) => value)).toEqual(["in epoch 0", "in epoch 2", "in epoch 3"]);
    expect(await kv.put("fourth", "")).toBe(4);
    expect(await kv.members.clusterFile()).toBe(readFileSync(LATEST, "utf8"));
    await kv.close();
    expect(readFileSync(`${options.data}/latest-cluster.json`, "utf8")).toBe(readFileSync(LATEST, "utf8"));
  },
);

test("a port beyond loopback is allowed by client keys that only the data directory's file lists", async () => {
  const clusterPath = stored("epochs/epoch-1.json");
  const files = { cluster: await readClusterFile(clusterPath), clusterPath, keyPath: stored("epochs/b.key") };
  expect(await findSelf({ files, dataPath: box.path("none") })).toMatchObject({ name: "b", hasHadClients: false });
  expect(await findSelf({ files, dataPath: stored("epochs") })).toMatchObject({ name: "b", hasHadClients: true });
});

test("another cluster's file in a data directory is not used", async () => {
  const { cluster: clusterPath, key: keyPath } = filesOf("format-1", "a.key");
  const files = { cluster: await readClusterFile(clusterPath), clusterPath, keyPath };
  expect(await findSelf({ files, dataPath: stored("epochs") })).toMatchObject({
    cluster: files.cluster,
    wasKept: false,
  });
});

describe("a cluster file of format 3", () => {
  function read(text: string) {
    writeFileSync(box.path("cluster.json"), text);
    return readClusterFile(box.path("cluster.json"));
  }

  test("has the id of epoch 0, and is written again as it is stored, from a file of any epoch", async () => {
    const paths = [stored("epochs/epoch-0.json"), stored("epochs/epoch-1.json"), LATEST];
    const clusters = await Promise.all(paths.map(readClusterFile));
    expect(clusters.map(({ later }) => later.shown)).toMatchObject([
      { epoch: 0, members: [{ name: "first" }] },
      { epoch: 1, members: [{ name: "first" }], learner: { name: "b" }, leaving: "first" },
      { epoch: 3, members: [{ name: "b" }], clients: [{ name: "app" }] },
    ]);
    expect(new Set(clusters.map((each) => new Signatures(each).clusterId)).size).toBe(1);
    for (const from of clusters) {
      const texts = clusters.map(({ later }) => clusterFileAfter(from, later.chain));
      expect(texts).toEqual(paths.map((path) => readFileSync(path, "utf8")));
    }
  });

  test("is read with comments, CRLF, in UTF-16 and with another maxDelayMs", async () => {
    const text = readFileSync(LATEST, "utf8").replace('"maxDelayMs": 200', '"maxDelayMs": 300 /* far apart */');
    const saved = Buffer.from(`\uFEFF${text.replaceAll("\n", "\r\n")}`, "utf16le");
    expect(await read(saved)).toEqual({ ...(await readClusterFile(LATEST)), maxDelayMs: 300 });
  });

  test.each([
    [{ clients: undefined }, "is not to be edited"],
    [{ fastPath: false }, "is not to be edited"],
    [{ chain: [] }, "is not to be edited"],
    [{ chain: ["no base64"] }, "chain[0] must be a handover in base64"],
    [{ founding: undefined }, "lacks the field founding"],
    [{ founding: { members: [] } }, "founding.members must list at least one member"],
    [{ cluster: "another" }, "should end epoch 0 is not signed by its voters"],
    [{ novelty: 1 }, 'unknown field, "novelty"'],
  ])("is refused with %j", async (change, reason) => {
    await expect(read(JSON.stringify({ ...JSON.parse(readFileSync(LATEST, "utf8")), ...change }))).rejects.toThrow(
      reason,
    );
  });

  test("is refused if it is forged with a fitting checksum", async () => {
    const cluster = await readClusterFile(LATEST);
    const { shown, chain } = cluster.later;
    const forged = (changes, handovers = chain) =>
      read(formatChainedCluster(cluster, { ...shown, ...changes }, handovers));
    await expect(forged({})).resolves.toEqual(cluster);
    await expect(forged({ members: cluster.members })).rejects.toThrow("members is not what its chain leads to");
    await expect(forged({ clients: undefined })).rejects.toThrow("clients is not what its chain leads to");
    await expect(forged({}, chain.slice(0, 2))).rejects.toThrow("epoch is not what its chain leads to");
    await expect(forged({}, chain.toSpliced(1, 1))).rejects.toThrow("should end epoch 1 is not signed");
  });

  test("gives a replica on openMesh its chain", async () => {
    const mesh = await openMesh({ cluster: LATEST, key: stored("epochs/b.key"), listen: `127.0.0.1:${box.port(0)}` });
    const replica = await createReplica({
      transport: mesh,
      storage: await openLmdbStorage(box.path("data")),
      machine: { apply: () => null },
    });
    const status = replica.membership.status();
    await replica.close();
    await mesh.close();
    expect(status).toMatchObject({ role: "voter", configuration: { epoch: 3 } });
  });
});
