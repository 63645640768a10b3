import { readFileSync, statSync, writeFileSync } from "node:fs";
import { createNode, interactiveConsistency, systemClock } from "@nic/core";
import { createMesh, identityFromSecretKey } from "@nic/transport-ws";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { createSandbox, type Running, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

const ALL = [1, 2, 3, 4];
/** The program promises nothing once a message is later than this, and other tests keep the cores busy. */
const maxDelayMs = 600;
let box: Sandbox;

const start = (...args: string[]) =>
  box.launch(process.execPath, ["packages/examples/dist/samples/key-value.js", ...args]);
const init = () => start("init", box.directory, ...ALL.map((i) => `127.0.0.1:${box.port(i)}`)).done;
const fileOf = (i: number) => box.path(`m${i}.json`);
const linesOf = (member: Running) => member.output().stdout.split("\n").slice(0, -1);
const writesAt = (member: Running) => linesOf(member).filter((line) => /^m\d: /.test(line));

async function startMembers(...which: number[]) {
  const members = which.map((i) => start(fileOf(i)));
  await until("all are ready", () => members.every((member) => member.output().stdout.includes("Ready")));
  return members;
}

async function ask(member: Running, line: string) {
  const before = linesOf(member).length;
  member.type(line);
  return until(`${line} is answered`, () => linesOf(member)[before]);
}

/** Types a write, and waits until each of `members` has delivered it. */
async function write(writer: Running, line: string, members: Running[]) {
  writer.type(line);
  await until(`all have ${line}`, () => members.every((each) => writesAt(each).some((seen) => seen.includes(line))));
}

beforeEach(async () => {
  box = await createSandbox();
  expect(await init()).toMatchObject({ status: 0, stderr: "" });
  for (const file of ALL.map(fileOf)) {
    writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, "utf8")), maxDelayMs }));
  }
});
afterEach(() => box.close());

test("four processes that write the same keys at once end with the same contents, and three go on alone", async () => {
  const members = await startMembers(...ALL);
  await write(members[3], "set first write", members);
  for (let round = 0; round < 10; round++) {
    for (const [i, member] of members.entries()) member.type(round === 3 * i ? `del k${round}` : `set k${round} ${i}`);
  }
  await until("all have every write", () => members.every((member) => writesAt(member).length === 41));
  const lists = await Promise.all(members.map((member) => ask(member, "list")));
  expect(lists).toEqual(Array(4).fill(lists[0]));
  expect(JSON.parse(lists[0])).toMatchObject({ first: "write", k1: expect.stringMatching(/^[0-3]$/) });
  expect(members.flatMap(writesAt).join()).toContain("lost to a concurrent write");

  const [leaver, ...rest] = members;
  leaver.endInput();
  expect(await leaver.done).toMatchObject({ status: 0, stderr: "" });
  await write(rest[0], "set k1 deep blue", rest);
  await write(rest[1], "del first", rest);
  expect(await ask(rest[2], "get k1")).toBe("deep blue");
  expect(await ask(rest[2], "get first")).toBe("(no such key)");
  expect(await ask(rest[2], "set k1")).toMatch(/^Type set KEY VALUE/);

  // It has forgotten every version, and its write must still win.
  const [restarted] = await startMembers(1);
  await write(restarted, "set k1 green", rest);
  expect(await ask(rest[2], "get k1")).toBe("green");
});

test("a faulty member can neither get a malformed write applied nor hold a key with a false version", async () => {
  const { secretKey, members: listed } = JSON.parse(readFileSync(fileOf(4), "utf8"));
  const mesh = await createMesh({
    cluster: "key-value",
    members: listed,
    identity: identityFromSecretKey(secretKey),
    maxDelayMs,
  });
  const inputs = [Number.MAX_SAFE_INTEGER, "text", { valueOf: 0 }];
  let claim = inputs[0];
  const protocol = interactiveConsistency({ maxValueBytes: 16 });
  const faulty = createNode({ clock: systemClock(), transport: mesh, maxDelayMs, protocol, input: () => claim });
  onTestFinished(async () => {
    faulty.close();
    await mesh.close();
  });
  const members = await startMembers(1, 2, 3);
  await until("the faulty member is heard", () => faulty.initiate("set __proto__ text").catch(() => undefined));

  for (const subject of [null, { length: { toString: 0 } }, ["set k v"], "set k \u001b[2J", "set k v\nm1: del k"]) {
    await expect(faulty.initiate(subject)).rejects.toMatchObject({ code: "DECLINED" });
  }
  for (const [i, input] of inputs.entries()) {
    claim = input;
    await faulty.initiate(`set k faulty ${i}`);
    await until("all have it", () => members.every((member) => writesAt(member).at(-1).endsWith(`faulty ${i}`)));
    await write(members[i], `set k correct ${i}`, members);
    for (const member of members) expect(await ask(member, "list")).toBe(`{"__proto__":"text","k":"correct ${i}"}`);
  }
});

test("a secret key is never overwritten, readable by others, or printed", async () => {
  const text = readFileSync(fileOf(1), "utf8");
  expect(await init()).toMatchObject({ status: 1, stderr: expect.stringMatching(/^.*already exists.*\n$/) });
  expect(readFileSync(fileOf(1), "utf8")).toBe(text);
  expect(statSync(fileOf(1)).mode & 0o777).toBe(0o600);
  writeFileSync(fileOf(1), text.replace('"nic_secret', "nic_secret"));
  expect(await start(fileOf(1)).done).toMatchObject({ status: 1, stderr: `${fileOf(1)} is not JSON.\n` });
  expect(await start().done).toMatchObject({ status: 1, stderr: expect.stringMatching(/^Usage: /) });
});
