import { once } from "node:events";
import { createServer, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { Client } from "../src/client/client.js";
import { Problem, type ProblemCode } from "../src/http/problem.js";
import { MAX_VALUE_BYTES } from "../src/store/limits.js";
import { ODD_KEYS } from "./support/odd-keys.js";
import { claimPorts } from "./support/ports.js";

type Behaviour = (response: ServerResponse) => void;

const PATIENT_MS = 60_000;
const VALUE = Buffer.from("v");

const works: Behaviour = (response) => response.writeHead(200, { etag: '"7"' }).end('{"revision":7}');
const problem = (code: ProblemCode): Behaviour => {
  const { status, headers, body } = new Problem(code, "So it goes.");
  return (response) => response.writeHead(status, headers).end(body);
};

async function endpoint(behave: Behaviour) {
  const paths: string[] = [];
  const server = createServer((request, response) => {
    paths.push(request.url ?? "");
    request.resume().on("end", () => behave(response));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { url: new URL(`http://127.0.0.1:${(server.address() as AddressInfo).port}`), paths };
}

test("a write moves on from a closed port and from a replica's 503", async () => {
  const ports = await claimPorts();
  onTestFinished(async () => void (await ports.release()));
  const closed = new URL(`http://127.0.0.1:${ports.first}`);
  const [busy, good] = [await endpoint(problem("unavailable")), await endpoint(works)];
  expect(await new Client([closed, busy.url, good.url], PATIENT_MS).put("k", VALUE)).toBe(7);
  expect([busy.paths.length, good.paths.length]).toEqual([1, 1]);

  await expect(new Client([closed, busy.url], PATIENT_MS).delete("k")).rejects.toMatchObject({
    code: "unavailable",
    message: `Nothing was written. ${closed.origin}: connection refused. ${busy.url.origin}: So it goes.`,
  });
});

test.each<[string, Behaviour]>([
  ["504", problem("outcome-unknown")],
  ["500", problem("internal")],
  ["a proxy's 503", (response) => response.writeHead(503).end("upstream reset")],
  ["another server's 404", (response) => response.writeHead(404).end("<h1>Not Found</h1>")],
  ["another server's 200", (response) => response.end("<h1>Welcome</h1>")],
  ["a dropped connection", (response) => response.destroy()],
  [
    "half an answer",
    (response) => response.writeHead(200, { "content-length": 99, etag: '"1"' }).write("{", () => response.destroy()),
  ],
  [
    "an endless answer",
    (response) => response.writeHead(200, { etag: '"1"' }).write(Buffer.alloc(MAX_VALUE_BYTES + 1)),
  ],
])("after %s a write is never sent again, and a read is", async (_, behaviour) => {
  const [bad, good] = [await endpoint(behaviour), await endpoint(works)];
  const client = new Client([bad.url, good.url], PATIENT_MS);
  await expect(client.put("k", VALUE)).rejects.toMatchObject({ code: "outcome-unknown" });
  await expect(client.delete("k")).rejects.toMatchObject({ code: "outcome-unknown" });
  expect([bad.paths.length, good.paths.length]).toEqual([2, 0]);
  expect((await client.get("k")).revision).toBe(7);
});

test("a write that meets silence is not sent again", async () => {
  const [silent, good] = [await endpoint(() => {}), await endpoint(works)];
  await expect(new Client([silent.url, good.url], 1500).put("k", VALUE)).rejects.toThrow(/unknown.*no answer within/);
  expect(good.paths).toEqual([]);
});

test.each([
  ["no-such-key", "no-such-key"],
  ["no-such-route", "refused"],
  ["value-too-large", "refused"],
] as const)("the answer %s is final", async (answer, code) => {
  const [first, second] = [await endpoint(problem(answer)), await endpoint(works)];
  await expect(new Client([first.url, second.url], PATIENT_MS).delete("k")).rejects.toMatchObject({ code });
  expect(second.paths).toEqual([]);
});

test("each key reaches the server as itself", async () => {
  const { url, paths } = await endpoint(works);
  for (const key of ODD_KEYS) await new Client([url], PATIENT_MS).put(key, VALUE);
  expect(paths.map((path) => decodeURIComponent(path))).toEqual(ODD_KEYS.map((key) => `/v1/kv/${key}`));
  expect(paths.filter((path) => /[?#]/.test(path))).toEqual([]);
});
