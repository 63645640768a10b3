import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { generate } from "selfsigned";
import { describe, expect, onTestFinished, test } from "vitest";
import WebSocket, { WebSocketServer } from "ws";
import { linked, planCluster, portOf, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";

const lookup = async () => ["127.0.0.1"];
const named = (value) => [{ name: "commonName", value }];
const options = { keyType: "ec", algorithm: "sha256" };
const authority = await generate(named("test authority"), {
  ...options,
  extensions: [{ name: "basicConstraints", cA: true, critical: true }],
});
const issued = await generate(named("mesh"), {
  ...options,
  ca: { key: authority.private, cert: authority.cert },
  extensions: [
    {
      name: "subjectAltName",
      altNames: [
        { type: 2, value: "b.test" },
        { type: 7, ip: "127.0.0.1" },
      ],
    },
  ],
});
const served = { cert: issued.cert, key: issued.private };
const ca = authority.cert;

/** A cluster in which "a" has to dial "b" at the URL that `urlOf` makes of the port of its relay. */
async function planCall(urlOf) {
  const plan = await planCluster(["a", "b"]);
  const members = [
    { ...plan.members[0], address: undefined },
    { ...plan.members[1], address: urlOf(plan.relays.b.port) },
  ];
  return {
    caller: (changes = {}) => plan.start("a", { members, lookup, listen: undefined, ...changes }),
    callee: (changes = {}) => plan.start("b", { members, ...changes }),
  };
}

async function expectTraffic(a, b) {
  await linked(a, b);
  const long = "x".repeat(500_000);
  a.mesh.send("b", long);
  b.mesh.send("a", "short");
  await until(() => a.heard.length > 0 && b.heard.length > 0);
  expect([a.heard, b.heard]).toEqual([[["b", "short"]], [["a", long]]]);
}

describe("wss", () => {
  test.each(["b.test", "127.0.0.1"])("links to %s, whose certificate the given authority signed", async (host) => {
    const { caller, callee } = await planCall((port) => `wss://${host}:${port}`);
    const b = await callee({ tls: served });
    await expectTraffic(await caller({ tls: { ca: Buffer.from(ca) } }), b);
  });

  test.each([
    ["an authority that is not trusted", "b.test", served, {}],
    ["a certificate for another name", "other.test", served, { ca }],
    ["a port that does not speak TLS", "b.test", {}, { ca }],
  ])("%s is refused, and said to be", async (_, host, theirs, ours) => {
    const { caller, callee } = await planCall((port) => `wss://${host}:${port}`);
    await callee({ tls: theirs });
    const a = await caller({ tls: ours, limits: { longestRetryMs: 25 } });
    await until(() => a.mesh.status().refused.tls >= 3);
    expect(a.events).toMatchObject([{ type: "refused", peer: "b", reason: "tls" }]);
  });

  test.each([
    ["ws", served],
    ["wss", {}],
  ])("a %s caller is reported at a port of the other kind", async (scheme, tls) => {
    const { caller, callee } = await planCall((port) => `${scheme}://b.test:${port}`);
    const b = await callee({ tls });
    await caller();
    await until(() => b.events.length > 0);
    expect(b.events[0]).toMatchObject({ type: "refused", reason: "tls" });
  });

  test("callers that never begin TLS are bounded in number and in time", async () => {
    const clock = manualClock();
    const { callee } = await planCall((port) => `wss://b.test:${port}`);
    const { mesh } = await callee({ tls: served, clock, limits: { unprovenConnections: 0 } });
    const closed = [];
    for (let i = 0; i < 3; i++) {
      const socket = connect(portOf(mesh), "127.0.0.1").on("error", () => {});
      closed.push(new Promise((resolve) => socket.resume().on("close", resolve)));
      await once(socket, "connect");
    }
    await closed[0];
    clock.advance(5_000);
    await Promise.all(closed);
    expect(mesh.status().refused).toEqual({ crowded: 1, timeout: 2 });
  });

  test.each([
    ["wss", { listen: undefined }, /wss:\/\/ address, so it needs tls.cert and tls.key/],
    ["ws", { listen: undefined, tls: served }, /address does not start with wss/],
    ["wss", { tls: { cert: served.cert } }, /go together/],
    ["wss", { tls: { ...served, key: authority.private } }, /tls.key is not the key of tls.cert/],
    ["wss", { tls: { ...served, key: "key.pem" } }, /tls.key must be a private key in PEM/],
    ["wss", { tls: { ca: "ca.pem" } }, /tls.ca must hold a certificate in PEM/],
    ["wss", { tls: served, listen: { server: createServer() } }, /binds no port of its own/],
    ["ws", { listen: { server: createServer(), path: "nic" } }, /listen.path must be a plain path/],
  ])("mistake %# in the options is named", async (scheme, changes, message) => {
    const { callee } = await planCall((port) => `${scheme}://b.test:${port}`);
    await expect(callee(changes)).rejects.toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringMatching(message),
    });
  });
});

describe("on an application's server", () => {
  const answer = (_, response) => response.setHeader("connection", "close").end("the application");

  async function serve(server = createServer(answer)) {
    await once(server.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void server.close());
    return { server, origin: `127.0.0.1:${server.address().port}` };
  }

  test.each([
    ["ws", () => createServer(answer)],
    ["wss", () => createSecureServer(served, answer)],
  ])("a mesh takes %s calls at the path of its address", async (scheme, create) => {
    const { server, origin } = await serve(create());
    const { caller, callee } = await planCall(() => `${scheme}://${origin}/nic`);
    const b = await callee({ listen: { server } });
    await expectTraffic(await caller({ tls: { ca } }), b);
    expect(b.mesh.status().listening).toBeUndefined();
  });

  test("the application keeps its requests and its own WebSockets, and its server once the mesh has closed", async () => {
    const { server, origin } = await serve();
    const { caller, callee } = await planCall(() => `ws://${origin}/nic`);
    const b = await callee({ listen: { server } });
    const chat = new WebSocketServer({ noServer: true });
    server.on("upgrade", (request, stream, head) => {
      if (request.url === "/chat") chat.handleUpgrade(request, stream, head, (socket) => socket.close(1000, "chat"));
    });
    const a = await caller({ clock: manualClock() });
    await linked(a, b);
    expect(String((await once(new WebSocket(`ws://${origin}/chat`), "close"))[1])).toBe("chat");
    await b.stop();
    await until(() => a.hints.includes("down b"));
    expect(server.listenerCount("upgrade")).toBe(1);
    expect(await (await fetch(`http://${origin}/nic`)).text()).toBe("the application");
  });

  test("meshes share a server by path, and a call for no path is answered", async () => {
    const { server, origin } = await serve();
    const [one, two, lost] = await Promise.all(
      ["one", "two", "lost"].map((path) => planCall(() => `ws://${origin}/${path}`)),
    );
    await linked(await one.callee({ listen: { server } }), await one.caller());
    await linked(await two.callee({ listen: { server } }), await two.caller());
    await expect(lost.callee({ listen: { server, path: "/one" } })).rejects.toThrow(
      /Another mesh has the path "\/one"/,
    );
    const { mesh } = await lost.caller();
    expect(await until(() => mesh.status().peers[0].problem)).toMatch(/404/);
  });

  test("a caller that does not prove a key is ended at the time limit", async () => {
    const { server, origin } = await serve();
    const clock = manualClock();
    const { callee } = await planCall(() => "wss://proxy.test/outside");
    const { mesh } = await callee({ listen: { server, path: "/inside" }, clock });
    const socket = new WebSocket(`ws://${origin}/inside?any=query`);
    await once(socket, "message");
    clock.advance(5_000);
    await once(socket, "close");
    expect(mesh.status().refused).toEqual({ timeout: 1 });
  });
});
