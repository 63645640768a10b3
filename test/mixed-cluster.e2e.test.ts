import { randomBytes } from "node:crypto";
import { mkdirSync } from "node:fs";
import { afterEach, beforeEach, expect, test } from "vitest";
import { FRAME_MODES } from "../packages/kv/src/api/defaults.js";
import { MAX_VALUE_BYTES } from "../packages/kv/src/api/limits.js";
import { send } from "./harness/http.js";
import { createSandbox, type Sandbox } from "./harness/sandbox.js";
import { ALL, createCluster } from "./harness/serve-cluster.js";
import { PERMISSIONS, serveOnDeno } from "./harness/serve-on-deno.js";
import { until } from "./harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

const local = (i: number) => `127.0.0.1:${box.port(i)}`;

/** The page's addresses and paths for replica `i`, whose data directory this makes, as the page does. */
function placesOf(i: number) {
  mkdirSync(box.path(`r${i}`), { recursive: true });
  return {
    "127.0.0.1:7400": local(i),
    ...Object.fromEntries(ALL.map((peer) => [`10.0.0.${peer + 1}:7500`, local(ALL.length + peer)])),
    conf: `${box.path("cluster.json")},${box.path(`r${i}.key`)}`,
    data: box.path(`r${i}`),
  };
}

test.each(FRAME_MODES)("two Deno and two Node replicas are one cluster, with %s frames", async (frames) => {
  let onDeno = [0, 1];
  const cluster = await createCluster(box, {
    init: ["--frames", frames],
    start: (i, args) => (onDeno.includes(i) ? serveOnDeno(box, args, placesOf(i)) : box.start(...args)),
  });
  await cluster.startAll();
  await until("every pair has a link", async () => {
    const statuses = await Promise.all(ALL.map(cluster.status));
    return statuses.every((status) => status?.peers.every((peer) => peer.connected));
  });

  const values = [randomBytes(MAX_VALUE_BYTES), Buffer.alloc(0), randomBytes(MAX_VALUE_BYTES), Buffer.from("é")];
  const expectValues = async () => {
    for (const [writer, value] of values.entries()) {
      for (const reader of ALL) expect((await cluster.get(reader, `from/${writer}`)).body.equals(value)).toBe(true);
    }
  };
  for (const [writer, value] of values.entries()) await cluster.put(writer, `from/${writer}`, value);
  await expectValues();
  expect((await send(cluster.httpPort(0), "GET", "/metrics")).text).toMatch(/^nic_blocks_total [1-9]/m);

  for (const path of ["/", "/assets/dashboard/base.css", "/assets/dashboard/browser/main.js", "/v1/activity"]) {
    expect((await fetch(`${cluster.endpoint(0)}${path}`)).status, `${path} on Deno`).toBe(200);
  }

  // With one Node replica gone, no quorum is without both Deno replicas.
  await cluster.kill(3);
  await cluster.put(2, "without", "r3");
  await cluster.kill(0);
  for (const i of [1, 2]) {
    // nic-kv never calls `exit`, so it ends only once it holds nothing.
    cluster.processes[i].kill("SIGTERM");
    expect(await cluster.processes[i].done).toMatchObject({ status: 0, stderr: expect.stringContaining('"stopped"') });
  }

  // Each now opens what the other runtime stored, and r3 checks the votes for the block that it missed.
  onDeno = [2, 3];
  await cluster.startAll();
  await expectValues();
  expect((await cluster.get(3, "without")).text).toBe("r3");
  await cluster.put(3, "swapped", "yes");
  await cluster.expectOneState();
  for (const i of ALL) expect((await cluster.status(i)).dropped.frames).toEqual({});
});

test("a Deno replica needs every permission on the page", async () => {
  const cluster = await createCluster(box);
  const files = ["--cluster", box.path("cluster.json"), "--key", box.path("r0.key"), "--data", box.path("r0")];
  expect(PERMISSIONS.length).toBeGreaterThan(5);
  for (const omitted of PERMISSIONS) {
    if (omitted[1] === "/usr/bin/ldd" && process.platform !== "linux") continue;
    const rest = PERMISSIONS.filter((permission) => permission !== omitted);
    const replica = serveOnDeno(box, ["serve", ...files, "--http", local(0)], placesOf(0), rest);
    cluster.processes[0] = replica;
    // Without a peer's address it runs, and says what keeps it from that peer.
    await until(`the lack of ${omitted} is noticed`, async () => {
      const status = await cluster.status(0).catch(() => undefined);
      return /Requires \w+ access|NotCapable|No native build/.test(replica.output().stderr + JSON.stringify(status));
    });
    await cluster.kill(0);
  }
});
