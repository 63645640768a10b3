import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { blocksOf } from "../../../test/harness/pages.js";
import { openMesh } from "../src/files/index.js";
import { createMesh, identityFromSecretKey } from "../src/index.js";
import { planCluster, until } from "./cluster.js";

const AsyncFunction = (async () => {}).constructor;
const examples = blocksOf("docs/guides/mesh.md", "js").map((code) => code.replace(/^import .*\n/, ""));

async function run(example, scope) {
  const mesh = await new AsyncFunction(...Object.keys(scope), `${example}return mesh;`)(...Object.values(scope));
  onTestFinished(() => mesh.close());
  return mesh;
}

test("the first example in docs/guides/mesh.md greets a peer and prints its answer", async () => {
  const plan = await planCluster(["a", "b"]);
  const b = await plan.start("b", { cluster: "orders" });
  const printed = [];
  const scope = {
    // The test's relay holds the member's own address.
    createMesh: (options) => createMesh({ ...options, listen: "127.0.0.1:0" }),
    identityFromSecretKey,
    members: plan.members,
    secretKey: plan.identities.a.secretKey,
    console: { log: (...line) => printed.push(line) },
  };
  await run(examples[0], scope);

  await until(() => b.heard.length > 0);
  b.mesh.send("a", "welcome");
  await until(() => printed.length > 0);
  expect([b.heard, printed]).toEqual([[["a", { greeting: "hello" }]], [["b", "welcome"]]]);
});

test("the second opens the files of a member", async () => {
  const { members, identities } = await planCluster(["a", "b"]);
  const directory = mkdtempSync(join(tmpdir(), "nic-test-"));
  onTestFinished(() => rmSync(directory, { recursive: true }));
  mkdirSync(join(directory, "conf"));
  writeFileSync(join(directory, "conf/cluster.json"), JSON.stringify({ format: 1, cluster: "orders", members }));
  writeFileSync(join(directory, "conf/a.key"), identities.a.secretKey);
  const inDirectory = ({ cluster, key }) =>
    openMesh({ cluster: join(directory, cluster), key: join(directory, key), listen: "127.0.0.1:0" });
  expect(await run(examples[1], { openMesh: inDirectory })).toMatchObject({ self: "a", members: ["a", "b"] });
});

test("the third, and last, takes a call on the application's server", async () => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const plan = await planCluster(["a", "b"]);
  const addresses = [`ws://127.0.0.1:${server.address().port}/nic`, undefined];
  const members = plan.members.map((member, i) => ({ ...member, address: addresses[i] }));
  await run(examples[2], { createMesh, members, identity: plan.identities.a, server });
  const b = await plan.start("b", { cluster: "orders", members });
  await until(() => b.hints.length > 0);
  expect([b.hints, examples.length]).toEqual([["up a"], 3]);
});
