// Follows docs/operating/members.md with real processes. A host is a directory and two ports, and this file is its systemd.
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createClient } from "@nic/kv/client";
import { afterAll, beforeAll, expect, test } from "vitest";
import { send } from "./harness/http.js";
import { commandsOf, textOf } from "./harness/pages.js";
import { BIN, createSandbox, withoutVariables } from "./harness/sandbox.js";
import { until } from "./harness/until.js";

const HOSTS = [..."abcdef"];
const UNIT = textOf("deploy/nic-kv.service");
const SECTIONS = textOf("docs/operating/members.md").split(/^## /m);
const LIMIT_MS = 300_000;

let box, app, laptop;
const replicas = {};
/** Each host's shell. */
const exported = Object.fromEntries(HOSTS.map((host) => [host, ""]));
/** The page's `KEY` and `NEW`. */
const variables = {};
const written = [];

const portOf = (host: string) => box.port(2 * HOSTS.indexOf(host));
const ipOf = (host: string) => `10.0.0.${1 + HOSTS.indexOf(host)}`;

function localized(host: string, line: string): string {
  return line
    .replace(/10\.0\.0\.(\d):7500/g, (_, number) => `127.0.0.1:${portOf(HOSTS[number - 1]) + 1}`)
    .replaceAll("127.0.0.1:7400", `127.0.0.1:${portOf(host)}`)
    .replace(/\/(etc|var\/lib)\/nic-kv/g, (path) => box.path(host, path))
    .replace(/^(\/usr\/local\/bin\/)?nic-kv /, `exec "${process.execPath}" "${BIN}" `);
}

function shell(host: string, line: string, before = exported[host]) {
  const script = `${localized(host, before)}\n${localized(host, line)}`;
  return box.launch("sh", ["-c", script], box.path(host), { ...withoutVariables("NIC_"), ...variables });
}

async function systemctl(host: string, verb: string) {
  replicas[host]?.kill("SIGTERM");
  if (replicas[host]) expect((await replicas[host].done).status).toBe(0);
  replicas[host] = undefined;
  if (verb === "stop" || verb === "disable") return;
  const [, file] = /^EnvironmentFile=-(.*)$/m.exec(UNIT);
  replicas[host] = shell(host, /^ExecStart=(.*)$/m.exec(UNIT)[1], `set -a; [ ! -e ${file} ] || . ${file}`);
}

/** Gives what the command prints. */
async function run(host: string, line: string): Promise<string> {
  const [program, first, second] = line.split(" ");
  if (program === "export") exported[host] = line;
  else if (program === "systemctl") await systemctl(host, first);
  else if (program === "scp") {
    const target = HOSTS.find((each) => ipOf(each) === variables.NEW);
    copyFileSync(box.path(host, first), localized(target, second.split(":")[1]));
  } else if (program !== "chown" && program !== "npm") {
    const { status, stdout, stderr } = await shell(host, line).done;
    expect(status, `${host}: ${line}\n${stderr}`).toBe(0);
    if (first === "keygen") variables.KEY = stdout.trim();
    return stdout;
  }
  return "";
}

/** Runs the blocks under a heading, and gives what they print. */
async function follow(heading: string, newHost?: string): Promise<string> {
  if (newHost) variables.NEW = ipOf(newHost);
  const section = SECTIONS.find((text) => text.startsWith(`${heading}\n`));
  let printed = "";
  for (const [, where, commands] of section.matchAll(/^# On (.*)\n((?:[^#`].*\n)+)/gm)) {
    const hosts = { "every host": HOSTS, "the new host": [newHost] }[where] ?? where.match(/\b[a-f]\b/g);
    for (const host of hosts) for (const line of commandsOf(commands)) printed += await run(host, line);
  }
  return printed;
}

/** The client that has the first file still writes, finds all earlier writes, and verifies these voters. */
async function expectServedBy(voters: string) {
  written.push(`key/${written.length}`);
  await app.put(written.at(-1), "value");
  expect((await app.list()).items.map(({ key }) => key)).toEqual(written);
  const list = await app.members.list();
  expect([list.voters.map(({ name }) => name).join(""), list.learner]).toEqual([voters, null]);
  return list;
}

beforeAll(async () => {
  box = await createSandbox();
  const founders = HOSTS.slice(0, 4);
  const members = founders.map((host) => `${host}=127.0.0.1:${portOf(host) + 1}`).join();
  await box.run("init", "--dir", box.directory, "--member", members, "--client", "app,laptop");
  for (const host of HOSTS) mkdirSync(box.path(host, "etc/nic-kv"), { recursive: true });
  const cluster = readFileSync(box.path("cluster.json"), "utf8");
  for (const host of founders) {
    writeFileSync(box.path(host, "etc/nic-kv/cluster.json"), cluster);
    copyFileSync(box.path(`${host}.key`), box.path(host, "etc/nic-kv/secret.key"));
    await systemctl(host, "start");
  }
  const isReady = async (host) => (await send(portOf(host), "GET", "/readyz").catch(() => undefined))?.status === 200;
  for (const host of founders)
    await until(`${host} is ready`, () => isReady(host), { limitMs: LIMIT_MS, everyMs: 100 });
  const endpoints = HOSTS.map((host) => `http://127.0.0.1:${portOf(host)}`);
  [app, laptop] = ["app", "laptop"].map((name) =>
    createClient({ endpoints, cluster, key: readFileSync(box.path(`${name}.key`), "utf8"), timeoutMs: 120_000 }),
  );
  await follow("How a change works");
  await expectServedBy("abcd");
}, LIMIT_MS);

afterAll(async () => {
  await Promise.all([app?.close(), laptop?.close()]);
  await box?.close();
});

test("a dead machine", { timeout: LIMIT_MS }, async () => {
  replicas.d.kill("SIGKILL");
  await follow("Starting a new host", "e");
  expect(await follow("A dead machine")).toMatch(/2 more approvals.*1 more approval.*in force/s);
  await expectServedBy("abce");
});

test("a stolen key", { timeout: LIMIT_MS }, async () => {
  await laptop.get("key/0");
  await follow("A stolen key");
  expect((await expectServedBy("abce")).voters[2].publicKey).toBe(variables.KEY);
  await expect(laptop.get("key/0")).rejects.toMatchObject({ code: "refused" });
});

test("growing", { timeout: LIMIT_MS }, async () => {
  await follow("Starting a new host", "f");
  await follow("Growing");
  await expectServedBy("abcef");
});

test("shrinking", { timeout: LIMIT_MS }, async () => {
  expect(await follow("Shrinking")).toContain("The retiree a may be stopped");
  await expectServedBy("bcef");
});

test("upgrading", { timeout: LIMIT_MS }, async () => {
  const before = [..."bcef"].map((host) => replicas[host]);
  expect((await follow("Upgrading")).match(/"ready":true/g)).toHaveLength(4);
  expect(before.filter((replica) => replica.running())).toEqual([]);
  await expectServedBy("bcef");
});
