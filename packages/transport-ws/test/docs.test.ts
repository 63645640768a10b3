import { once } from "node:events";
import { createServer } from "node:http";
import { expect, onTestFinished, test } from "vitest";
import { blocksOf } from "../../../test/harness/pages.js";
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

test("the second, and last, takes a call on the application's server", async () => {
  const server = createServer();
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  const plan = await planCluster(["a", "b"]);
  const addresses = [`ws://127.0.0.1:${server.address().port}/nic`, undefined];
  const members = plan.members.map((member, i) => ({ ...member, address: addresses[i] }));
  await run(examples[1], { createMesh, members, identity: plan.identities.a, server });
  const b = await plan.start("b", { cluster: "orders", members });
  await until(() => b.hints.length > 0);
  expect([b.hints, examples.length]).toEqual([["up a"], 2]);
});
