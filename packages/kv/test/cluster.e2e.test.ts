import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { keyPath, openSocket, send } from "../../../test/harness/http.js";
import { BIN, createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { ALL, type Cluster, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { ODD_KEYS } from "./support/odd-keys.js";

let box: Sandbox;
let cluster: Cluster;

// The tests share one cluster, to save its start. Each uses its own keys and begins with all four ready.
beforeAll(async () => {
  box = await createSandbox();
  cluster = await createCluster(box);
});
beforeEach(() => cluster.startAll());
afterAll(() => box.close());

const NO_QUORUM = /Nothing was written|outcome is unknown|No replica could answer/;

/** Runs a client command again for as long as it fails for want of a quorum, which a stalled machine can cause. */
const command = (...args: string[]) =>
  until(`nic-kv ${args[0]} is answered`, async () => {
    const result = await box.run(...args);
    return NO_QUORUM.test(result.stderr) ? undefined : result;
  });

const eventsOf = (i: number) =>
  cluster.processes[i]
    .output()
    .stderr.split("\n")
    .slice(0, -1)
    .map((line) => JSON.parse(line).event);

test("a write at any replica is read at once at every other", async () => {
  let last = 0;
  for (const writer of ALL) {
    const revision = await cluster.put(writer, `from/${writer}`, `r${writer} was here`);
    expect(revision).toBeGreaterThan(last);
    last = revision;
    for (const reply of await Promise.all(ALL.map((reader) => cluster.get(reader, `from/${writer}`)))) {
      expect(reply).toMatchObject({ status: 200, text: `r${writer} was here` });
      // A try that got 504 may have been applied too, and even later.
      expect(JSON.parse(reply.headers.etag)).toSatisfy((digits: string) => Number(digits) >= revision);
    }
  }
  // For the same reason, the deletion that is answered may find the key gone.
  expect((await cluster.delete(1, "from/0")).status).toBeOneOf([200, 404]);
  for (const reader of ALL) expect((await cluster.get(reader, "from/0")).status).toBe(404);
  expect((await cluster.expectOneState()).revision).toBeGreaterThan(last);
});

test("odd keys, and the smallest and largest values, cross the mesh and the disk unchanged", async () => {
  const entries = ODD_KEYS.map((key, i): [string, Buffer] => [key, Buffer.from(`value ${i}`)]);
  entries.push(["empty", Buffer.alloc(0)], ["L".repeat(1024), randomBytes(MAX_VALUE_BYTES)]);
  await Promise.all(entries.map(([key, value], i) => cluster.put(i % 4, key, value)));
  for (const [i, [key, value]] of entries.entries()) {
    const reply = await cluster.get((i + 1) % 4, key);
    expect([reply.status, reply.body.equals(value)], JSON.stringify(key)).toEqual([200, true]);
  }
  await cluster.expectOneState();
});

test("the log has a line for each change of state, and none for a write", async () => {
  for (let i = 0; i < 20; i++) await cluster.put(0, "quiet", String(i));
  const events = await until("readiness is logged", () => (eventsOf(0).includes("ready") ? eventsOf(0) : undefined));
  expect(events[0]).toBe("started");
  expect(
    events.filter((event) => !/^(started|paused|trust-.*|ready|not-ready|peer-(up|down|refused))$/.test(event)),
  ).toEqual([]);
  const readiness = events.filter((event) => event.endsWith("ready"));
  expect(readiness).toEqual(readiness.map((_, i) => (i % 2 === 0 ? "ready" : "not-ready")));
  expect(cluster.processes[0].output().stdout).toBe("");
});

test("the client commands put, get, delete and report", async () => {
  const at = (i: number) => ["--endpoint", `http://127.0.0.1:${box.port(14)},${cluster.endpoint(i)}`];
  const key = "cli/../?#\u001b[2J\u009b";
  expect(await command("put", key, "two\nlines", ...at(0))).toMatchObject({
    status: 0,
    stdout: expect.stringMatching(/^revision \d+\n$/),
  });
  expect((await cluster.get(1, key)).text).toBe("two\nlines");
  const binary = Buffer.from([0, 255, 27, 10]);
  await cluster.put(0, "cli/binary", binary);

  const [raw, json, base64, status] = await Promise.all([
    command("get", "cli/binary", ...at(1)),
    command("get", key, "--json", ...at(2)),
    command("get", "cli/binary", "--json", ...at(3)),
    command("status", ...at(3)),
  ]);
  expect(raw).toMatchObject({ status: 0, bytes: binary });
  expect(JSON.parse(json.stdout)).toEqual({ key, revision: expect.any(Number), value: "two\nlines" });
  expect(json.stdout).toMatch(/^[ -~]+\n$/);
  expect(JSON.parse(base64.stdout).valueBase64).toBe(binary.toString("base64"));
  expect(status.stdout).toMatch(/\nMEMBER .*\nr0 .*\nr1 .*\nr2 .*\nr3 [^\n]* [0-9a-f]{12} .*As r3 sees it/s);

  await command("del", key, ...at(2));
  expect(await command("get", key, ...at(3))).toMatchObject({
    status: 1,
    stdout: "",
    stderr: 'nic-kv: There is no key "cli/../?#\\u001b[2J\\u009b".\n',
  });
});

test("put takes exact bytes from a file or a pipe, but not nothing by accident, nor too much", async () => {
  const bytes = Buffer.from([0, 255, 10]);
  writeFileSync(box.path("value"), bytes);
  writeFileSync(box.path("large"), Buffer.alloc(2 ** 20 + 1));
  const put = (words: string) =>
    until(`put ${words} is answered`, async () => {
      const line = `env NIC_ENDPOINT=${cluster.endpoint(0)} "${process.execPath}" "${BIN}" put ${words}`;
      const result = await box.shell(line).done;
      return NO_QUORUM.test(result.stderr) ? undefined : result;
    });
  const value = `"${box.path("value")}"`;
  const lines = [`in/1 --file ${value}`, `in/2 < ${value}`, "in/3 < /dev/null", `in/4 - < "${box.path("large")}"`];
  expect((await Promise.all(lines.map(put))).map(({ status }) => status)).toEqual([0, 0, 2, 1]);
  for (const key of ["in/1", "in/2"]) expect((await cluster.get(1, key)).body).toEqual(bytes);
  for (const key of ["in/3", "in/4"]) expect((await cluster.get(1, key)).status).toBe(404);
});

test("doctor finds a sound cluster sound, and the survey's messages do not reach the replica", async () => {
  const flags = ["--cluster", box.path("cluster.json"), "--endpoint", cluster.endpoint(0), "--seconds", 1, "--json"];
  const malformed = async () => (await cluster.status(1)).dropped.messages.malformed;
  const before = await malformed();
  // A stall of the machine is rightly a problem.
  const { stdout } = await until("doctor finds no problem", async () => {
    const result = await box.run("doctor", ...flags);
    return result.status === 0 ? result : undefined;
  });
  const topics = new Set(stdout.match(/.+/g).map((line) => JSON.parse(line).topic));
  expect([...topics]).toEqual(["file", "key", "mesh", "endpoint", "members", "delay", "drift"]);
  expect(await malformed()).toBe(before);
  const metrics = await send(cluster.httpPort(1), "GET", "/metrics");
  expect([metrics.headers["content-type"], metrics.text]).toEqual([
    expect.stringMatching(/^text\/plain/),
    expect.stringContaining("\nnic_members 4\n"),
  ]);
});

const UPGRADE = [
  "GET / HTTP/1.1",
  "Host: x",
  "Connection: Upgrade",
  "Upgrade: websocket",
  "Sec-WebSocket-Version: 13",
  `Sec-WebSocket-Key: ${randomBytes(16).toString("base64")}`,
  "\r\n",
].join("\r\n");

test.each([
  // A binary frame of five bytes, under a mask of zeros.
  ["in a WebSocket frame", UPGRADE, Buffer.from([0x82, 0x85, 0, 0, 0, 0, 0xff, 0xfe, 0xfd, 0xfc, 0xfb])],
  ["in place of a WebSocket frame", UPGRADE, Buffer.alloc(64, 0xa5)],
  ["that is not even HTTP", "", Buffer.alloc(4096, 0xa5)],
])("garbage on a mesh port, %s, is counted, and the replica goes on", async (where, opening, garbage) => {
  const counted = async () => (await cluster.status(0)).dropped.handshakes.malformed ?? 0;
  const before = await counted();
  const { socket, closed } = openSocket(cluster.meshPort(0));
  socket.write(Buffer.concat([Buffer.from(opening), garbage]));
  await closed;
  await cluster.put(0, where, "fine");
  expect((await cluster.get(2, where)).text).toBe("fine");
  expect(await counted()).toBe(before + 1);
});

test("with one killed writes go on, and it catches up when it is back, even from a retyped cluster file", async () => {
  await cluster.kill(3);
  for (let i = 0; i < 30; i++) await cluster.put(i % 3, `missed/${i}`, `value ${i}`);
  expect((await cluster.status(0)).peers).toContainEqual(expect.objectContaining({ name: "r3", connected: false }));

  const file = JSON.parse(readFileSync(box.path("cluster.json"), "utf8"));
  const retyped = JSON.stringify({ ...file, members: file.members.toReversed() }, null, "\t").replaceAll("\n", "\r\n");
  writeFileSync(box.path("cluster.json"), `\uFEFF${retyped}`, "utf16le");
  await cluster.startAll();

  // Nothing but local reads from here on, so it has to catch up unasked.
  await cluster.expectOneState();
  for (let i = 0; i < 30; i++) {
    expect((await send(cluster.httpPort(3), "GET", `/v1/kv/missed/${i}?consistency=local`)).text).toBe(`value ${i}`);
  }
});

test("with two killed no write is acknowledged, and one that got 503 is never applied", async () => {
  await cluster.put(0, "before", "kept");
  await cluster.kill(2, 3);
  const write = async (i: number, key: string) => ({
    key,
    reply: await send(cluster.httpPort(i), "PUT", keyPath(key), "x"),
  });
  const early = [write(0, "early/0"), write(1, "early/1")];
  await until("r0 is not ready", async () => (await send(cluster.httpPort(0), "GET", "/readyz")).status === 503);
  const read = send(cluster.httpPort(0), "GET", "/v1/kv/before");
  const writes = await Promise.all([...early, write(0, "late/0"), write(1, "late/1")]);

  for (const { reply } of writes) expect(reply.status).toBeOneOf([503, 504]);
  expect((await read).status).toBe(503);
  expect((await send(cluster.httpPort(0), "GET", "/v1/kv/before?consistency=local")).text).toBe("kept");
  expect((await send(cluster.httpPort(0), "GET", "/healthz")).status).toBe(200);
  const refused = await until("a write gets 503", async () => {
    const last = await write(0, `refused/${writes.length}`);
    writes.push(last);
    expect(last.reply.status).toBeOneOf([503, 504]);
    return last.reply.status === 503 ? writes.filter(({ reply }) => reply.status === 503) : undefined;
  });

  await cluster.startAll();
  for (const i of ALL) await cluster.put(i, "after", "again");
  for (const { key } of refused) expect((await cluster.get(3, key)).status, key).toBe(404);
});

test("after kill -9 of all four under load, every acknowledged write is there and they commit again", async () => {
  const acknowledged = new Map<string, number>();
  let killed = false;
  const writers = Array.from({ length: 16 }, async (_, writer) => {
    for (let i = 0; i < 20_000 && !killed; i++) {
      // No key is written twice, so each must come back with the very revision that was acknowledged.
      const key = `load/${writer}/${i}`;
      const reply = await send(cluster.httpPort(writer % 4), "PUT", keyPath(key), key).catch(() => undefined);
      if (reply?.status === 200) acknowledged.set(key, reply.json().revision);
    }
  });
  try {
    await until("300 writes are acknowledged", () => acknowledged.size >= 300);
    await cluster.kill(...ALL);
  } finally {
    killed = true;
    await Promise.all(writers);
  }
  expect(new Set(acknowledged.values()).size).toBe(acknowledged.size);

  await cluster.startAll();
  const unread = [...acknowledged];
  await Promise.all(
    Array.from({ length: 16 }, async (_, reader) => {
      for (const [key, revision] of unread.filter((_entry, i) => i % 16 === reader)) {
        expect(await cluster.get(reader % 4, key)).toMatchObject({ text: key, headers: { etag: `"${revision}"` } });
      }
    }),
  );
  for (const i of ALL)
    expect(await cluster.put(i, "reborn", "yes")).toBeGreaterThan(Math.max(...acknowledged.values()));
  await cluster.expectOneState();
});

test("SIGTERM and SIGINT end a replica cleanly, whatever its clients are doing", async () => {
  const stalled = openSocket(cluster.httpPort(0));
  stalled.socket.write("PUT /v1/kv/k HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: 9\r\n\r\n");
  await until("the upload has begun", stalled.heard);
  await cluster.kill(2, 3);
  const stuck = send(cluster.httpPort(1), "PUT", "/v1/kv/stuck", "x");
  let answered = false;
  void stuck.then(() => (answered = true));
  await until("the write has arrived", async () => answered || (await cluster.status(1)).pendingWrites > 0);

  cluster.processes[0].kill("SIGTERM");
  cluster.processes[1].kill("SIGINT");
  expect((await stuck).status).toBeOneOf([503, 504]);
  for (const i of [0, 1]) {
    expect((await cluster.processes[i].done).status).toBe(0);
    expect(eventsOf(i).at(-1)).toBe("stopped");
  }
  await stalled.closed;
});
