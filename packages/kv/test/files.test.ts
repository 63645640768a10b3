import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { generateIdentity } from "@nic/transport-ws";
import { afterAll, describe, expect, test } from "vitest";
import { Signatures } from "../src/api/signatures.js";
import { trustOf } from "../src/client/connect.js";
import { parseListenAddress } from "../src/config/address.js";
import { createCluster } from "../src/config/cluster-directory.js";
import { readClusterFile } from "../src/config/cluster-file.js";
import { readKeyFile } from "../src/config/key-file.js";
import { readTlsFiles } from "../src/config/tls-files.js";

const scratch = mkdtempSync(join(tmpdir(), "nic-test-"));
afterAll(() => rmSync(scratch, { recursive: true }));
const newDirectory = () => mkdtempSync(join(scratch, "case-"));

function fileWith(content: string | Uint8Array) {
  const path = join(newDirectory(), "typed");
  writeFileSync(path, content);
  return path;
}

const [a, b] = [generateIdentity(), generateIdentity()];
const members = [
  { name: "a", address: "127.0.0.1:7500", publicKey: a.publicKey },
  { name: "b", address: "[::1]:7500", publicKey: b.publicKey },
];
const cluster = { format: 1, cluster: "test", maxDelayMs: 200, frames: "signed", members };
const text = JSON.stringify(cluster, null, 2);
const changed = (change: object) => JSON.stringify({ ...cluster, ...change });
const withSecond = (change: object) => changed({ members: [members[0], { ...members[1], ...change }] });

test.each<[string, (text: string) => string | Uint8Array]>([
  ["no final newline", (plain) => plain],
  ["blank lines around it", (plain) => `\n ${plain} \n\n`],
  ["CRLF", (plain) => `${plain}\n`.replaceAll("\n", "\r\n")],
  ["a byte-order mark", (plain) => `\uFEFF${plain}`],
  ["UTF-16LE", (plain) => Buffer.from(`\uFEFF${plain}\r\n`, "utf16le")],
  ["UTF-16BE", (plain) => Buffer.from(`\uFEFF${plain}\r\n`, "utf16le").swap16()],
  ["UTF-16LE and no mark", (plain) => Buffer.from(plain, "utf16le")],
  ["UTF-16BE and no mark", (plain) => Buffer.from(plain, "utf16le").swap16()],
])("both files are read the same with %s", async (_, save) => {
  expect(await readClusterFile(fileWith(save(text)))).toEqual(cluster);
  expect(await readKeyFile(fileWith(save(a.secretKey)))).toEqual(a);
});

describe("a cluster file", () => {
  test("may have comments, trailing commas and upper-case hex, and is the same cluster to a client", async () => {
    const typed = `\uFEFF// Ours.\r\n${text}`
      .replace(/[0-9a-f]{72}"/g, (hex) => `${hex.toUpperCase()}, /* "a key" */`)
      .replace('"127.', '"ws://127.')
      .replace("}\n  ]", "}, // The last.\n  ],");
    expect(await readClusterFile(fileWith(typed))).toEqual(cluster);
    // Names and keys are enough for a client, which reads those by a schema of its own.
    const members = cluster.members.map(({ name, publicKey }) => ({ name, publicKey: publicKey.toUpperCase() }));
    const forms = [text, typed, { cluster: cluster.cluster, members }];
    const ids = forms.map((each) => trustOf(each, undefined).cluster.signatures.clusterId);
    expect(ids).toEqual(Array(3).fill(new Signatures(cluster).clusterId));
  });

  test("may leave out what has a default", async () => {
    expect(await readClusterFile(fileWith(changed({ maxDelayMs: undefined, frames: undefined })))).toEqual(cluster);
  });

  test.each<[string | Uint8Array, string]>([
    [" \n", "is empty"],
    [" ".repeat(2 ** 25 + 1), "is larger than"],
    [Buffer.from('{"cluster": "é"}', "latin1"), "is not UTF-8 or UTF-16"],
    [text.slice(0, -2), "is not JSON: on line 17"],
    [text + text, "there is more after the end of the JSON"],
    [`# ours\n${text}`, "on line 1, column 1, a comment must start with //"],
    [`${text} /* ours`, "a comment is never closed"],
    [text.replace(",", ",,"), "on line 2, column 15, a field's name in double quotes is missing"],
    ["[".repeat(100_000), "nests more than"],
    ["[]", "must hold a JSON object"],
    [text.replace('"frames"', '"maxDelayMs": 50, "frames"'), "has the field maxDelayMs twice, again on line 5"],
    [text.replace('"name": "b"', '"name": "b", "n\\u0061me": "c"'), "has the field members[1].name twice"],
    [text.replace("maxDelayMs", "maxDelayMS"), 'unknown field, "maxDelayMS"'],
    [text.replace('"frames"', '"__proto__": {}, "frames"'), 'unknown field, "__proto__"'],
    [withSecond({ address: undefined, adress: "x:1" }), 'unknown field, "members[1].adress"'],
    [changed({ format: undefined }), "lacks the field format"],
    [changed({ format: 4, novelty: true }), "format must be the number 1"],
    [changed({ maxDelayMs: "200" }), "maxDelayMs must be a whole number"],
    [changed({ maxDelayMs: 0.2 }), "maxDelayMs must be a whole number"],
    [changed({ frames: "plain" }), 'frames must be "signed" or "sealed"'],
    [changed({ snapshotBytes: "16M" }), "snapshotBytes must be a whole number"],
    [changed({ clients: [] }), "clients must list at least one"],
    [
      changed({ clients: [{ name: "app", publicKey: `nic_public_${"0".repeat(72)}` }] }),
      "clients[0].publicKey fails its checksum",
    ],
    [changed({ clients: [{ name: "app", publicKey: a.publicKey }] }), "clients[0].publicKey is already taken"],
    [changed({ members: [] }), "members must list at least one"],
    [withSecond({ publicKey: undefined }), "lacks the field members[1].publicKey"],
    [withSecond({ name: "../b" }), "members[1].name must be"],
    [withSecond({ name: "A" }), 'members[1].name is already taken by member "a"'],
    [withSecond({ publicKey: a.publicKey }), "members[1].publicKey is already taken"],
    [withSecond({ address: "ws://127.0.0.1:7500/" }), "members[1].address is already taken"],
    [withSecond({ address: "127.0.0.1:07500" }), "members[1].address is already taken"],
    ...["host", "host:65536", "::1:7500", "10.0.1:7500", "http://host:1"].map((address): [string, string] => [
      withSecond({ address }),
      "members[1].address must be HOST:PORT",
    ]),
    [withSecond({ address: "0.0.0.0:7500" }), "members[1].address must be one that the others can dial"],
  ])("is refused with the file, the field and the reason (%#)", async (content, reason) => {
    const path = fileWith(content);
    const { message } = await readClusterFile(path).then(expect.unreachable, (error) => error);
    expect(message).toContain(`The cluster file ${path} `);
    expect(message).toContain(reason);
  });
});

test.each([
  [readClusterFile, a.secretKey, "is not JSON"],
  [readClusterFile, withSecond({ publicKey: a.secretKey }), "must be a public key"],
  [readKeyFile, a.secretKey.slice(0, -1), "72 hex digits"],
  [readKeyFile, `${a.secretKey}\n${b.secretKey}\n`, "holds no usable key"],
  [readKeyFile, a.publicKey, "is a public key"],
])("a key in the wrong form or place is refused, and never quoted (%#)", async (read, content, reason) => {
  const path = fileWith(content);
  const { message } = await read(path).then(expect.unreachable, (error) => error);
  expect(message).toContain(path);
  expect(message).toContain(reason);
  expect(message).not.toContain(a.secretKey.slice(11, 19));
});

describe("a new cluster", () => {
  const plan = { prefix: "kv-", members: members.map(({ name, address }) => ({ name, address })) };

  test("gets a private key for each member that brought none", async () => {
    const directory = join(newDirectory(), "new");
    const made = createCluster(directory, { ...plan, members: [plan.members[0], members[1]] });
    expect(readdirSync(directory).sort()).toEqual(["a.key", "cluster.json"]);
    expect(statSync(join(directory, "a.key")).mode & 0o777).toBe(0o600);
    expect(await readClusterFile(join(directory, "cluster.json"))).toEqual(made);
    const { publicKey } = await readKeyFile(join(directory, "a.key"));
    expect(made.members.map((member) => member.publicKey)).toEqual([publicKey, b.publicKey]);
  });

  test("has the second format only if an address needs it", () => {
    const formatWith = (address) =>
      createCluster(newDirectory(), { ...plan, members: [{ name: "a", address }] }).format;
    expect(["ws://h:1", "wss://h", "ws://h:1/nic"].map(formatWith)).toEqual([1, 1, 2]);
  });

  test.each(["b.key", "cluster.json"])("overwrites no %s, and leaves nothing half made", (name) => {
    const directory = newDirectory();
    writeFileSync(join(directory, name), "precious");
    expect(() => createCluster(directory, plan)).toThrow(`${name}: it exists already`);
    expect(readdirSync(directory)).toEqual([name]);
    expect(readFileSync(join(directory, name), "utf8")).toBe("precious");
  });
});

test("the mesh may listen at a URL, but one that promises TLS needs a certificate", async () => {
  const tlsFor = (listen, paths = {}) => readTlsFiles(paths, "wss://h:1", parseListenAddress(listen));
  expect(parseListenAddress("ws://0.0.0.0:7500")).toMatchObject({ host: "0.0.0.0", port: 7500 });
  for (const listen of ["0.0.0.0:7500", "ws://0.0.0.0:7500"]) expect((await tlsFor(listen)).cert).toBeUndefined();
  await expect(tlsFor("wss://0.0.0.0:7500")).rejects.toThrow("only with --tls-cert");
  await expect(tlsFor("ws://0.0.0.0:7500", { tlsCert: "c", tlsKey: "k" })).rejects.toThrow("only without it");
});
