import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { createSandbox, type Sandbox } from "../../../test/harness/sandbox.js";
import { ALL, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";
import { writeCertificate } from "./support/certificates.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

const serve = (...flags: string[]) => [
  "serve",
  ...["--cluster", box.path("cluster.json"), "--key", box.path("r0.key"), "--data", box.path("r0")],
  ...["--http", `127.0.0.1:${box.port(0)}`, ...flags],
];

test("a cluster made with --frames sealed commits, and shows no value between its replicas", async () => {
  const cluster = await createCluster(box, {
    init: ["--frames", "sealed"],
    start: (i, args) => box.start(...args, "--listen", `127.0.0.1:${cluster.meshPort(i)}`),
  });
  const file = JSON.parse(readFileSync(box.path("cluster.json"), "utf8"));
  expect(file.frames).toBe("sealed");

  // Every call goes through a tap. It keeps what the called end sends, which WebSocket does not mask.
  const seen: Buffer[] = [];
  for (const i of ALL) {
    const tap = createServer({ noDelay: true }, (near) => {
      const far = connect({ host: "127.0.0.1", port: cluster.meshPort(i), noDelay: true });
      near.on("error", () => far.destroy()).pipe(far);
      far
        .on("error", () => near.destroy())
        .on("data", (chunk) => seen.push(chunk))
        .pipe(near);
    });
    await once(tap.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void tap.close());
    file.members[i].address = `127.0.0.1:${tap.address().port}`;
  }
  writeFileSync(box.path("cluster.json"), JSON.stringify(file));
  await cluster.startAll();

  const value = "a secret ".repeat(10_000);
  for (const i of ALL) await cluster.put(i, `key ${i}`, value);
  expect((await cluster.get(0, "key 3")).text).toBe(value);
  await cluster.expectOneState();
  const traffic = Buffer.concat(seen);
  expect(traffic.length).toBeGreaterThan(value.length);
  expect([traffic.includes(file.cluster), traffic.includes("a secret")]).toEqual([true, false]);
});

test("a cluster at wss:// addresses commits, and a replica that trusts another authority says so", async () => {
  await Promise.all(["mesh", "other"].map((name) => writeCertificate(box, name)));
  const flags = ["--tls-cert", box.path("mesh.crt"), "--tls-key", box.path("mesh.pem"), "--tls-ca"];
  const cluster = await createCluster(box, {
    scheme: "wss://",
    start: (_, args) => box.start(...args, ...flags, box.path("mesh.crt")),
  });
  await cluster.startAll();
  await cluster.put(0, "key", "value");
  expect((await cluster.get(3, "key")).text).toBe("value");

  await cluster.kill(0);
  const elsewhere = ["--listen", "127.0.0.1:0"];
  const { output } = box.start(...serve(...flags, box.path("other.crt"), ...elsewhere));
  await until("it logs the refusal", async () => /Refused .{0,8}: TLS failed with/.test(output().stderr) || undefined);
});

test.each([
  ["wss://", "", 2, "so it needs --tls-cert and --tls-key"],
  ["", "--tls-cert mesh.crt --tls-key mesh.pem", 2, "does not start with wss://"],
  ["wss://", "--tls-cert mesh.crt", 2, "go together"],
  ["wss://", "--tls-cert mesh.crt --tls-key other.pem", 1, "other.pem does not belong to the certificate"],
  ["wss://", "--tls-cert mesh.pem --tls-key mesh.pem", 1, "mesh.pem does not hold a certificate"],
  ["", "--tls-ca absent.crt", 1, "absent.crt cannot be read"],
])("serve at %j with %j is refused", async (scheme, line, status, cause) => {
  await Promise.all(["mesh", "other"].map((name) => writeCertificate(box, name)));
  await createCluster(box, { scheme });
  const flags = line
    .split(" ")
    .filter(Boolean)
    .map((word) => (word.startsWith("--") ? word : box.path(word)));
  expect(await box.run(...serve(...flags))).toMatchObject({ status, stderr: expect.stringContaining(cause) });
});
