import { chmodSync, cpSync, existsSync, readFileSync, renameSync, statSync, writeFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { ClientError, openKv } from "@nic/kv";
import { afterEach, beforeEach, expect, test } from "vitest";
import { occupy, release } from "../../../test/harness/ports.js";
import { createSandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { readKeyFile } from "../src/config/key-file.js";
import { openLoneDirectory } from "../src/server/lone-member.js";
import { clusterIn, codeOf } from "./support/embedded.js";

let box;
let opened;
beforeEach(async () => {
  [box, opened] = [await createSandbox(), []];
});
afterEach(async () => {
  await Promise.all(opened.map((kv) => kv.close()));
  await box.close();
});

async function open(options) {
  const kv = await openKv(options);
  opened.push(kv);
  return kv;
}

async function failureOf(options) {
  const error = await open(options).catch((caught) => caught);
  expect(error).toBeInstanceOf(ClientError);
  return `${error.code}: ${error.message.replaceAll(box.directory, "")}`;
}

const modeOf = (...path: string[]) => statSync(box.path(...path)).mode & 0o777;

test("a lone member keeps its data and its private key, also in a copy that has lost its modes", async () => {
  const kv = await open({ data: pathToFileURL(box.path("data")) });
  await kv.put("k", "v");
  expect(kv.endpoint).toBeUndefined();
  await kv.close();
  expect([modeOf("data"), modeOf("data", "lone-member.key")]).toEqual([0o700, 0o600]);

  cpSync(box.path("data"), box.path("copy"), { recursive: true });
  chmodSync(box.path("copy", "lone-member.key"), 0o644);
  for (const folder of ["data", "copy"]) {
    const again = await open({ data: box.path(folder) });
    expect([(await again.get("k", { as: "text" })).value, await again.put("k", "w")]).toEqual(["v", 2]);
    expect(modeOf(folder, "lone-member.key")).toBe(0o600);
  }
});

test("each lone member is a cluster of its own, whose names follow from its key", async () => {
  const names = [];
  for (const folder of ["one", "two"]) {
    const { cluster, storage } = await openLoneDirectory(box.path(folder));
    await storage.close();
    const { publicKey } = await readKeyFile(box.path(folder, "lone-member.key"));
    expect(cluster).toMatchObject({
      cluster: `kv-${publicKey.slice(11, 27)}`,
      members: [{ name: "first", publicKey }],
    });
    names.push(cluster.cluster);
  }
  expect(names[0]).not.toBe(names[1]);
});

test("a directory of one kind is refused as the other, and stays as it was", async () => {
  const [member] = clusterIn(box, "conf").options;
  const lone = { data: box.path("lone") };
  for (const options of [member, lone]) {
    const kv = await open(options);
    await kv.put("k", "v");
    await kv.close();
  }
  expect(await failureOf({ data: member.data })).toMatch(
    /^invalid: .*\/conf\/a belongs to a member that has a cluster/,
  );
  expect(existsSync(box.path("conf", "a", "lone-member.key"))).toBe(false);
  expect(await failureOf({ ...member, ...lone })).toMatch(
    /^invalid: .*\/lone holds a cluster of one .* only the option/,
  );
  for (const options of [member, lone]) expect(await (await open(options)).put("k", "w")).toBe(2);
});

test("a lone member's key that is lost or damaged is never replaced, and damage brings no advice to start anew", async () => {
  const data = box.path("data");
  await (await open({ data })).close();
  const key = box.path("data", "lone-member.key");
  renameSync(key, box.path("saved"));
  expect(await failureOf({ data })).toContain("put its lone-member.key back");
  writeFileSync(key, "nonsense");
  expect(await failureOf({ data })).toContain("holds no usable key");
  renameSync(box.path("saved"), key);
  await (await open({ data })).close();
  writeFileSync(box.path("data", "data.mdb"), "");
  expect(await failureOf({ data })).toMatch(/damaged.* No other member has this data/);
});

test("a directory or a port in use is unavailable, and the failed start holds on to nothing", async () => {
  const data = box.path("data");
  const results = await Promise.all([open({ data }), open({ data })].map(codeOf));
  expect(results.sort()).toEqual(["resolved", "unavailable"]);
  await opened[0].close();

  const [member] = clusterIn(box, "conf").options;
  const blocker = await occupy(box.port(0));
  const http = `127.0.0.1:${box.port(1)}`;
  expect(await failureOf({ data, http: `127.0.0.1:${box.port(0)}` })).toMatch(/^unavailable: Cannot serve HTTP/);
  expect(await failureOf({ ...member, http })).toMatch(/^unavailable: /);
  await release(blocker);
  for (const options of [{ data }, { ...member, http }]) expect(await (await open(options)).put("k", "v")).toBe(1);
});

test("a wrong option is named, and no secret is quoted", async () => {
  const { options, path, text } = clusterIn(box, "conf", { clients: [{ name: "app" }] });
  const [member] = options;
  const data = box.path("never");
  const cases = [
    [undefined, "They must be an object"],
    [{}, "options.data: It must be a path"],
    [{ data: "" }, "options.data: It must be a path"],
    [{ data: new URL("http://127.0.0.1/") }, "options.data: It must be a path"],
    [{ data, clutser: member.cluster }, "clutser"],
    [{ data, cluster: member.cluster }, "The option cluster needs the option key too."],
    [{ data, key: member.key }, "The option key needs the option cluster too."],
    [{ data, tokenFile: "token" }, "The option tokenFile needs the option http too."],
    [{ data, http: 7400 }, "options.http: It must be HOST:PORT"],
    [{ data, log: true }, "options.log: It must be a function"],
    [{ ...member, key: text("a.key").trim() }, "options.key: It must be the file's path, and not its text."],
    [{ ...member, cluster: path("none.json") }, "The cluster file /conf/none.json cannot be read"],
    [{ ...member, key: path("app.key") }, "The key in /conf/app.key is not in the cluster file"],
    [{ ...member, clientKey: member.key }, "The key in /conf/a.key is not one of the clients"],
    [{ ...member, tlsCert: "cert.pem" }, "tlsCert and tlsKey go together."],
    [{ data: box.path("open"), http: "0.0.0.0:0" }, "or give tokenFile, or say allowOpen."],
  ];
  for (const [given, words] of cases) {
    const failure = await failureOf(given);
    expect(failure).toContain(words);
    expect(failure).toMatch(/^invalid: (?!.*nic_secret_)/);
  }
  expect([existsSync(data), existsSync(member.data)]).toEqual([false, false]);
});

test("with http it serves the same store behind the token, and a log that throws stops nothing", async () => {
  const token = "0123456789abcdef";
  writeFileSync(box.path("token"), token);
  const events = [];
  const log = ({ event, member }) => {
    events.push(`${member} ${event}`);
    throw new Error("A broken logger.");
  };
  const kv = await open({ data: box.path("data"), http: "127.0.0.1:0", tokenFile: box.path("token"), log });
  await kv.put("k", "v");
  const get = (route: string) => fetch(kv.endpoint + route, { headers: { authorization: `Bearer ${token}` } });
  expect((await fetch(`${kv.endpoint}/v1/kv/k`)).status).toBe(401);
  expect(await (await get("/v1/kv/k")).text()).toBe("v");
  for (const route of ["/", "/metrics", "/v1/cluster"]) expect((await get(route)).status).toBe(200);
  await kv.close();
  expect([events[0], events.at(-1)]).toEqual(["first started", "first stopped"]);
});

test("four members share one store, and one whose links are refused says why", async () => {
  const { options, path } = clusterIn(box, "conf", { size: 4, fastPath: true, clients: [{ name: "app" }] });
  const otherFile = { ...JSON.parse(readFileSync(path("cluster.json"), "utf8")), maxDelayMs: 150 };
  writeFileSync(path("other.json"), JSON.stringify(otherFile));
  const [a, b, , odd] = await Promise.all([
    open({ ...options[0], clientKey: path("app.key"), http: "127.0.0.1:0" }),
    open(options[1]),
    open(options[2]),
    open({ ...options[3], cluster: path("other.json"), clientKey: path("app.key"), timeoutMs: 200 }),
  ]);
  const saysWhy = (error) => /is refused: .*maxDelayMs/.test(error.message);
  await until("ready names the setting", () => odd.ready().catch(saysWhy));
  expect(await odd.put("k", "v").catch((error) => [error.code, saysWhy(error)])).toEqual(["unavailable", true]);
  const timeout = await odd.ready({ timeoutMs: Infinity, signal: AbortSignal.timeout(1) }).catch((error) => error);
  expect([timeout.name, saysWhy(timeout)]).toEqual(["TimeoutError", true]);

  await odd.close();
  const d = await open(options[3]);
  await Promise.all([a, b, d].map((kv) => kv.ready({ timeoutMs: Infinity })));
  await a.put("k", "v");
  for (const kv of [b, d]) expect((await kv.get("k", { as: "text" })).value).toBe("v");
  // Members without HTTP answer the survey too.
  await until("all four report", async () => {
    const { members } = await (await fetch(`${a.endpoint}/v1/cluster`)).json();
    return members.every(({ report }) => report?.ready);
  });
});
