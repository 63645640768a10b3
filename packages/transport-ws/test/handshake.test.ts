import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { describe, expect, onTestFinished, test } from "vitest";
import { generateIdentity } from "../src/index.js";
import { linked, planCluster, portOf, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { callMesh, mockPeer } from "./mock-peer.js";
import { readAll } from "./wire-format.js";

const refusals = ({ events }) => events.filter(({ type }) => type === "refused");

async function setUp(name, limits = {}) {
  const plan = await planCluster(["a", "b", "c"]);
  const clock = manualClock();
  const node = await plan.start(name, { clock, limits });
  return { ...node, plan, clock, b: mockPeer(plan, "b") };
}

async function expectRefusal(node, call, reason) {
  await call.closed;
  expect(node.mesh.status().refused).toEqual({ [reason]: 1 });
  expect(node.hints).toEqual([]);
  expect(node.heard).toEqual([]);
}

async function openTcp(mesh) {
  const socket = connect(portOf(mesh), "127.0.0.1");
  onTestFinished(() => socket.destroy());
  const closed = new Promise((resolve) => socket.on("close", resolve));
  await once(socket.on("error", () => {}).resume(), "connect");
  return { socket, closed };
}

// "a" proves after the mock "b", and "c" before it.
describe.each(["a", "c"])("the mesh %s", (name) => {
  test("links with a member, ignoring fields that it does not know", async () => {
    const { mesh, b, heard } = await setUp(name);
    (await b.link(mesh, { later: [{ feature: true }] })).say("hi");
    await until(() => heard.length > 0);
    expect(heard).toEqual([["b", "hi"]]);
  });

  test("refuses a proof by another key, and what follows it", async () => {
    const node = await setUp(name);
    const call = await mockPeer(node.plan, "b", { secretKey: generateIdentity().secretKey }).greet(node.mesh);
    call.socket.send(call.proof());
    call.say("let me in");
    await expectRefusal(node, call, "bad-proof");
  });

  test("refuses a recorded handshake", async () => {
    const node = await setUp(name);
    const recorded = await node.b.greet(node.mesh);
    const call = await callMesh(node.mesh);
    call.socket.send(recorded.hello);
    call.socket.send(recorded.proof());
    await expectRefusal(node, call, "bad-proof");
  });

  test("refuses a keyring's signature as a proof", async () => {
    const node = await setUp(name);
    const call = await node.b.greet(node.mesh);
    call.socket.send(call.proof("application"));
    await expectRefusal(node, call, "bad-proof");
  });

  test("refuses its own hello", async () => {
    const node = await setUp(name);
    const call = await callMesh(node.mesh);
    call.socket.send(await call.next());
    await expectRefusal(node, call, "wrong-member");
  });
});

test("a mesh refuses its own proof", async () => {
  const node = await setUp("c");
  const call = await node.b.greet(node.mesh);
  call.socket.send(await call.next());
  await expectRefusal(node, call, "bad-proof");
});

test("a stranger cannot join two members through itself", async () => {
  const plan = await planCluster(["a", "b"]);
  const [a, b] = [await setUpUnreachable(plan, "a"), await setUpUnreachable(plan, "b")];
  const [toA, toB] = [await callMesh(a.mesh), await callMesh(b.mesh)];
  toB.socket.send(await toA.next());
  toA.socket.send(await toB.next());
  toA.socket.send(await toB.next());
  await until(() => a.events.length > 0);
  expect(a.events).toMatchObject([{ type: "refused", reason: "bad-proof" }]);

  async function setUpUnreachable({ start, relays }, name) {
    const node = await start(name, { clock: manualClock() });
    relays[name].target = undefined;
    return node;
  }
});

test.each([
  [
    { version: 2, nonce: "of another kind" },
    "wire-version",
    /"b": it speaks wire version 2, and this member version 1/,
  ],
  [{ name: "z\n\u2028" }, "wrong-member", /^Refused a caller: it is "z\\n.", which is not in the list/],
  [{ key: new Uint8Array(32) }, "wrong-key", /public key is not the one listed/],
  [{ frames: "other" }, "other-settings", /"frames" is "other" there and "signed" here/],
  [{ maxMessageBytes: 5 }, "other-settings", /"limits.messageBytes" is 5 there/],
  [{ settings: { constructor: 1 } }, "other-settings", /"constructor" is 1 there and unset here/],
  [{ roster: new Uint8Array(7) }, "malformed", /something other than a hello/],
  [{ nonce: new Uint8Array(1) }, "malformed", /something other than a hello/],
  [{ padding: new Uint8Array(9_000) }, "malformed", /handshake passed 8192 bytes/],
])("hello %# is refused with its cause", async (changes, reason, message) => {
  const node = await setUp("a");
  const call = await callMesh(node.mesh);
  call.socket.send(node.b.hello(changes));
  await expectRefusal(node, call, reason);
  expect(node.events[0].message).toMatch(message);
});

describe("sealed frames", () => {
  async function setUpSealed() {
    const plan = await planCluster(["a", "b"]);
    const node = await plan.start("a", { clock: manualClock(), frames: "sealed" });
    return { ...node, plan, b: mockPeer(plan, "b", { frames: "sealed" }) };
  }

  test("get a new share for each connection", async () => {
    const { mesh, b } = await setUpSealed();
    const [first, second] = [await b.greet(mesh), await b.greet(mesh)].map((call) => readAll(call.theirHello)[0]);
    expect(first.share).toHaveLength(32);
    expect(first.share).not.toEqual(second.share);
  });

  test("need a share", async () => {
    const node = await setUpSealed();
    await expectRefusal(node, await mockPeer(node.plan, "b").greet(node.mesh, { frames: "sealed" }), "malformed");
  });

  test.each([0, 1])("refuse the share %i, which gives a secret that anyone knows", async (u) => {
    const node = await setUpSealed();
    const call = await node.b.greet(node.mesh, { share: new Uint8Array(32).with(0, u) });
    call.socket.send(call.proof());
    await expectRefusal(node, call, "malformed");
  });
});

test("a refusal tells the other end its reason", async () => {
  const node = await setUp("a");
  const call = await node.b.greet(node.mesh);
  call.socket.send(call.proof("application"));
  expect((await once(call.socket, "close")).map(String)).toEqual(["1008", "bad-proof"]);
});

test.each([
  ["bad-proof", "bad-proof", /"b": it did not accept this member's proof/],
  ["wire-version", "wire-version", /does not speak this member's wire version/],
  ["new\nreason", "malformed", /it refused this member, saying "new\\nreason"/],
])("being refused with %j is reported", async (text, reason, message) => {
  const node = await setUp("a");
  (await node.b.greet(node.mesh)).socket.close(1008, text);
  await until(() => node.events.length > 0);
  expect(node.events).toMatchObject([{ type: "refused", reason, message: expect.stringMatching(message) }]);
});

test("a stranger's large message is cut off long before its end", async () => {
  const node = await setUp("a");
  const call = await callMesh(node.mesh);
  call.socket.send(new Uint8Array(20_000), { fin: false });
  await expectRefusal(node, call, "malformed");
});

test("a connection that stalls, before or after the upgrade, is ended at the time limit", async () => {
  const { mesh, clock, b } = await setUp("a");
  const silent = await openTcp(mesh);
  const greeted = await b.greet(mesh);
  const link = await b.link(mesh);
  clock.advance(4_999);
  const heartbeat = await link.readFrame();
  expect(heartbeat.messages).toEqual([]);
  expect(mesh.status().refused).toEqual({});
  clock.advance(1);
  await Promise.all([silent.closed, greeted.closed]);
  expect(mesh.status().refused).toEqual({ timeout: 2 });
  mesh.send("b", "spared");
  expect((await link.readFrame()).messages).toEqual(["spared"]);
});

test("idle strangers are bounded, oldest first, and neither keep a member out nor push one out", async () => {
  const { mesh, plan, b, hints } = await setUp("a", { unprovenConnections: 2 });
  await b.link(mesh);
  const strangers = [];
  for (let i = 0; i < 8; i++) strangers.push(await openTcp(mesh));
  await mockPeer(plan, "c").link(mesh);
  await Promise.all(strangers.slice(0, 4).map(({ closed }) => closed));
  expect(mesh.status().refused).toEqual({ crowded: 4 });
  expect(hints).toEqual(["up b", "up c"]);
});

test("other protocols on the port are turned away", async () => {
  const { mesh, b } = await setUp("a");
  expect((await fetch(`http://${mesh.status().listening}/`)).status).toBe(426);
  for (const bytes of ["\x16\x03\x01 not HTTP\r\n\r\n", `GET / HTTP/1.1\r\nx: ${"x".repeat(9_000)}`]) {
    const { socket, closed } = await openTcp(mesh);
    socket.write(bytes);
    await closed;
  }
  await b.link(mesh);
});

test("a stranger can cause only so many events", async () => {
  const node = await setUp("a");
  for (let i = 0; i < 20; i++) await (await node.b.greet(node.mesh, { cluster: `other ${i}` })).closed;
  expect(node.mesh.status().refused).toEqual({ "other-cluster": 20 });
  expect(node.events).toHaveLength(16);
});

describe("a second connection from a member", () => {
  test("is spare while the first link is young", async () => {
    const { mesh, b, hints } = await setUp("a");
    const first = await b.link(mesh);
    const second = await b.greet(mesh);
    second.socket.send(second.proof());
    await Promise.race([second.closed, first.closed]);
    expect(second.inbox).toEqual([]);
    expect(hints).toEqual(["up b"]);
  });

  test.each([
    ["a", "the member has restarted", 0, { run: randomBytes(32) }],
    ["a", "the first link is old", 5_000, {}],
    ["c", "the member is the one that chooses", 0, {}],
  ])("replaces the first at %s if %s", async (name, _, ageMs, changes) => {
    const { mesh, b, hints, clock } = await setUp(name);
    const first = await b.link(mesh);
    clock.advance(ageMs);
    const second = await b.link(mesh, changes);
    await first.closed;
    mesh.send("b", "new");
    expect((await second.readFrame()).messages).toEqual(["new"]);
    expect(hints).toEqual(["up b", "down b", "up b"]);
  });

  test("does not disturb the link without a proof", async () => {
    const { mesh, plan, b, hints } = await setUp("a");
    await b.link(mesh);
    const impostor = await mockPeer(plan, "b", { secretKey: generateIdentity().secretKey }).greet(mesh);
    impostor.socket.send(impostor.proof());
    await impostor.closed;
    expect(hints).toEqual(["up b"]);
  });
});

describe("two meshes that disagree", () => {
  const extra = generateIdentity();

  test.each([
    ["other-cluster", /cluster "other", not "test"/, /cluster "test", not "other"/, () => ({ cluster: "other" })],
    ["other-settings", /"maxDelayMs" is 50 there and 200 here/, /is 200 there and 50 here/, () => ({ maxDelayMs: 50 })],
    ["other-settings", /"frames" is "sealed" there/, /"frames" is "signed" there/, () => ({ frames: "sealed" })],
    ["other-settings", /messageBytes" is 99999 there/, /and 99999 here/, () => ({ limits: { messageBytes: 99_999 } })],
    [
      "other-settings",
      /"schema" is 2 there and unset here/,
      /unset there and 2 here/,
      () => ({ settings: { schema: 2 } }),
    ],
    [
      "other-members",
      /another public key for "c"/,
      /another public key for "c"/,
      ({ members }) => ({ members: members.with(2, { ...members[2], ...extra }) }),
    ],
    [
      "other-members",
      /members lacks "c"/,
      /has 3 names, and the one here 2/,
      ({ members }) => ({ members: members.slice(0, 2) }),
    ],
    [
      "wrong-key",
      /its public key is not the one listed/,
      /another public key for this member/,
      ({ members }) => ({ identity: extra, members: members.with(1, { ...members[1], ...extra }) }),
    ],
  ])("both say %s, once however often they retry: %s", async (reason, message, theirMessage, change) => {
    const plan = await planCluster(["a", "b", "c"]);
    const options = { limits: { longestRetryMs: 25 } };
    const a = await plan.start("a", options);
    const b = await plan.start("b", { ...options, ...change(plan) });
    await until(() => [a, b].every(({ mesh }) => mesh.status().refused[reason] >= 6));
    await until(() => message.test(a.mesh.status().peers[0].problem));
    expect(a.events).toEqual([{ type: "refused", peer: "b", reason, message: expect.stringMatching(message) }]);
    expect(b.events).toMatchObject([
      { type: "refused", peer: "a", reason, message: expect.stringMatching(theirMessage) },
    ]);
  });

  test("link once the fault is mended, and report it again if it returns", async () => {
    const plan = await planCluster(["a", "b"]);
    const a = await plan.start("a");
    for (const count of [1, 2]) {
      const wrong = await plan.start("b", { settings: { d: 1 } });
      await until(() => refusals(a).length === count);
      await wrong.stop();
      const right = await plan.start("b");
      await linked(a, right);
      await right.stop();
    }
    expect(refusals(a).map(({ reason }) => reason)).toEqual(["other-settings", "other-settings"]);
  });

  test("notice an address that leads to another member", async () => {
    const plan = await planCluster(["a", "b", "c"]);
    const answerer = await plan.start("c");
    const [first, b, c] = plan.members;
    const a = await plan.start("a", { members: [first, { ...b, address: c.address }, { ...c, address: b.address }] });
    await until(() => refusals(a).length > 0);
    expect(refusals(a)[0].message).toBe('Refused "b": its address is answered by "c".');
    await until(() => refusals(answerer).length > 0);
    expect(refusals(answerer)[0].message).toMatch(/^Refused "a": it expected another member here/);
  });

  test("both notice a member that only one of them lists", async () => {
    const plan = await planCluster(["a", "b", "c"]);
    const nodes = [await plan.start("a", { members: plan.members.slice(0, 2) }), await plan.start("c")];
    await until(() => nodes.every((node) => refusals(node).length > 0));
    expect(nodes.map((node) => refusals(node)[0])).toMatchObject([
      { reason: "wrong-member", message: 'Refused a caller: it is "c", which is not in the list of members here.' },
      { reason: "wrong-member", message: 'Refused "a": its list of members lacks this member.' },
    ]);
  });
});
