import { readFileSync } from "node:fs";
import { expect, onTestFinished, test } from "vitest";
import { createMesh, identityFromSecretKey } from "../src/index.js";
import { planCluster, until } from "./cluster.js";

const AsyncFunction = (async () => {}).constructor;

test("the example in docs/transport.md greets a peer and prints its answer", async () => {
  const page = readFileSync(new URL("../../../docs/transport.md", import.meta.url), "utf8");
  const [, example] = /```js\nimport .*\n([^`]*)```/.exec(page);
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
  const mesh = await new AsyncFunction(...Object.keys(scope), `${example}return mesh;`)(...Object.values(scope));
  onTestFinished(() => mesh.close());

  await until(() => b.heard.length > 0);
  b.mesh.send("a", "welcome");
  await until(() => printed.length > 0);
  expect([b.heard, printed]).toEqual([[["a", { greeting: "hello" }]], [["b", "welcome"]]]);
});
