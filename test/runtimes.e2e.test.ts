import { once } from "node:events";
import { mkdirSync } from "node:fs";
import { createServer } from "node:net";
import { generateIdentity } from "@nic/transport-ws";
import { afterEach, beforeEach, expect, onTestFinished, test } from "vitest";
import { openSocket } from "./harness/http.js";
import { textOf } from "./harness/pages.js";
import { createSandbox, type Running, type Sandbox } from "./harness/sandbox.js";
import { startDeno } from "./harness/serve-on-deno.js";
import { until } from "./harness/until.js";

let box: Sandbox;
beforeEach(async () => {
  box = await createSandbox();
});
afterEach(() => box.close());

function start(runtime: string, permissions: string[], program: string, input = {}) {
  const args = [`test/runtimes/${program}.mjs`, JSON.stringify(input)];
  return runtime === "deno" ? startDeno(box, [...permissions, ...args]) : box.launch(process.execPath, args);
}

/** The last line of a program that has ended well, and by itself. */
async function resultOf({ done }: Running) {
  const { status, stdout, stderr } = await done;
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout.trim().split("\n").at(-1) as string);
}

/** The same signature with the group's order added to S, which some implementations of Ed25519 accept. */
function malleated(signature: string) {
  const order = 2n ** 252n + 27742317777372353535851937790883648493n;
  const reversed = (hex: string) => Buffer.from(hex, "hex").reverse().toString("hex");
  const s = BigInt(`0x${reversed(signature.slice(64))}`) + order;
  return signature.slice(0, 64) + reversed(s.toString(16).padStart(64, "0"));
}

test("encodings, digests, signatures and verdicts are equal on Node and Deno", async () => {
  const { secretKey, publicKey } = generateIdentity();
  const listen = `127.0.0.1:${box.port(0)}`;
  const input = { secretKey, listen, members: [{ name: "a", address: listen, publicKey }] };
  const on = (runtime: string, signatures: string[]) =>
    resultOf(start(runtime, ["--ignore-env", `--allow-net=${listen}`], "fingerprints", { ...input, signatures }));

  const [right, ofAnotherMessage] = (await on("node", [])).signatures;
  const signatures = [right, ofAnotherMessage, malleated(right), "00".repeat(64)];
  const node = await on("node", signatures);
  expect(node).toMatchObject({ runtime: "node", publicKey, verdicts: [true, false, false, false] });
  expect(await on("deno", signatures), `with the key ${secretKey}`).toEqual({ ...node, runtime: "deno" });
});

test("one seed gives one run on Node and on Deno, which needs no permission for it", async () => {
  const [node, deno] = await Promise.all(["node", "deno"].map((runtime) => resultOf(start(runtime, [], "simulation"))));
  expect(node.results).toEqual([0, 1, 2, 3].map((i) => expect.stringContaining(`${i} by n${i} at `)));
  expect(deno).toEqual(node);
});

test.each(["node", "deno"])("on %s no timer is left after close, and the process ends by itself", async (runtime) => {
  // One absent member takes calls and says nothing, and the other refuses them.
  const silent = createServer((socket) => socket.on("error", () => {}).resume()).listen(box.port(2), "127.0.0.1");
  onTestFinished(() => void silent.close());
  const called = once(silent, "connection");
  const addresses = [0, 1, 2, 3].map((i) => `127.0.0.1:${box.port(i)}`);
  const program = start(runtime, ["--allow-all"], "closing", { directory: box.directory, addresses });
  await until("it is open", () => program.output().stdout || !program.running());
  expect(program.output().stdout, program.output().stderr).toBe("open\n");
  await Promise.all([called, once(openSocket(box.port(0)).socket, "connect")]);

  program.endInput();
  const { before, after } = await resultOf(program);
  expect(before).toBeGreaterThan(0);
  expect(after).toBe(0);
});

test("on Deno, a replica on files and LMDB runs with the permissions in the manual's table", async () => {
  const address = `127.0.0.1:${box.port(0)}`;
  const init = box.start("init", "--dir", box.directory, "--member", `a=ws://${address}`, "--max-delay-ms", "50");
  expect((await init.done).status).toBe(0);
  const input = { cluster: box.path("cluster.json"), key: box.path("a.key"), data: box.path("data") };
  mkdirSync(input.data);
  const row = textOf("docs/guides/runtimes.md").match(/^\| `@nic\/replica\/lmdb`.*/m)[0];
  const storage = row.match(/--[^`]+/g).map((flag) => flag.replace("=data", () => `=${input.data}`));
  const mesh = [`--allow-net=${address}`, `--allow-read=${input.cluster},${input.key}`];
  expect(await resultOf(start("deno", [...storage, ...mesh], "files-and-storage", input))).toBe("applied");
});
