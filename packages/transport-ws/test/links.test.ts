import { describe, expect, test, vi } from "vitest";
import { createRelay, linked, planCluster, turns, until } from "./cluster.js";
import { manualClock } from "./manual-clock.js";
import { mockPeer } from "./mock-peer.js";

const TICK_MS = 500;

function tick(clock, count) {
  for (let i = 0; i < count; i++) clock.advance(TICK_MS);
}

describe("heartbeats", () => {
  async function setUp() {
    const plan = await planCluster(["a", "b"]);
    const clock = manualClock();
    const node = await plan.start("a", { clock, frames: "sealed" });
    return { ...node, clock, link: await mockPeer(plan, "b", { frames: "sealed" }).link(node.mesh) };
  }

  test("an idle link sends a frame every second tick", async () => {
    const { clock, link } = await setUp();
    for (const sequence of [0, 1, 2]) {
      tick(clock, sequence === 0 ? 1 : 2);
      expect(await link.readFrame()).toMatchObject({ sequence, messages: [] });
    }
  });

  test("a link on which nothing comes for 3 s is down", async () => {
    const { clock, link, hints, events } = await setUp();
    tick(clock, 6);
    expect(hints).toEqual(["up b"]);
    tick(clock, 1);
    expect(hints).toEqual(["up b", "down b"]);
    expect(events[1].message).toBe('The link to "b" is down: nothing came from it for 3000 ms.');
    await link.closed;
  });

  test("the peer's frames keep a link up, and forged ones do not", async () => {
    const { mesh, clock, link, hints, heard } = await setUp();
    for (let i = 1; i <= 3; i++) {
      tick(clock, 6);
      link.say(i);
      await until(() => heard.length === i);
    }
    tick(clock, 6);
    link.socket.send(new Uint8Array(40).fill(9, 7));
    await until(() => mesh.status().dropped["bad-seal"]);
    expect(hints).toEqual(["up b"]);
    tick(clock, 1);
    expect(hints).toEqual(["up b", "down b"]);
  });

  test("a pause of this process, however long, ends no link", async () => {
    const { clock, link, hints, heard } = await setUp();
    link.say("sent during the pause");
    clock.advance(3_600_000);
    await until(() => heard.length > 0);
    expect(hints).toEqual(["up b"]);
  });

  test("a half-open link is noticed at one end, and mended at both", async () => {
    const plan = await planCluster(["a", "b"]);
    const clock = manualClock();
    const [b, a] = [await plan.start("b", { clock: manualClock() }), await plan.start("a", { clock })];
    await linked(a, b);
    for (const relay of Object.values(plan.relays)) relay.freeze();
    tick(clock, 7);
    expect([a.hints, b.hints]).toEqual([["up b", "down b"], ["up a"]]);
    await turnUntil(clock, () => a.hints.length === 3 && b.hints.length === 3);
    a.mesh.send("b", "again");
    await until(() => b.heard.length > 0);
    expect(b.hints).toEqual(["up a", "down a", "up a"]);
  });
});

/** Fires the timers for retries, and no longer ones, until `condition` holds. */
function turnUntil(clock, condition) {
  return until(() => {
    if (condition()) return true;
    clock.advance(clock.pending().find((ms) => ms <= 1_000 && ms !== TICK_MS) ?? 0);
    return false;
  });
}

test.each([
  ["a", "b"],
  ["b", "a"],
])("%s vanishes and restarts, and %s replaces the old link with no time passing", async (name, other) => {
  const plan = await planCluster(["a", "b"]);
  const stayer = await plan.start(other, { clock: manualClock() });
  const clock = manualClock();
  const leaver = await plan.start(name, { clock });
  await linked(stayer, leaver);
  for (const relay of Object.values(plan.relays)) relay.freeze();
  const gone = leaver.stop();
  clock.advance(1_000);
  await gone;
  const back = await plan.start(name, { clock: manualClock() });
  await until(() => stayer.hints.length === 3);
  stayer.mesh.send(name, "welcome back");
  await until(() => back.heard.length > 0);
  expect(stayer.hints).toEqual([`up ${name}`, `down ${name}`, `up ${name}`]);
});

test("after simultaneous dials have settled, nobody dials again", async () => {
  const plan = await planCluster(["a", "b"]);
  const clock = manualClock();
  const nodes = await Promise.all(["a", "b"].map((name) => plan.start(name, { clock })));
  const { a, b } = plan.relays;
  await until(() => a.calls + b.calls === 2 && a.open() + b.open() === 1);
  await linked(...nodes);
  await until(() => clock.pending().length === 2);
  for (let i = 1; i <= 30; i++) {
    tick(clock, 1);
    for (const { mesh } of nodes) mesh.broadcast(i);
    await until(() => nodes.every(({ heard }) => heard.length === i));
  }
  expect([a.calls + b.calls, nodes[0].hints, nodes[1].hints]).toEqual([2, ["up b"], ["up a"]]);
});

describe("addresses", () => {
  /** "a" has no address, so the only way to a link is for it to dial "b" at `address`. */
  async function setUp(address, relay, options = {}) {
    const plan = await planCluster(["a", "b"]);
    const members = [
      { ...plan.members[0], address: undefined },
      { ...plan.members[1], address },
    ];
    plan.relays.b = relay;
    const b = await plan.start("b", { members });
    const a = await plan.start("a", { members, listen: undefined, ...options });
    return { a, b };
  }

  test("a member with no address binds nothing, and joins by dialling", async () => {
    const relay = await createRelay();
    const { a, b } = await setUp(relay.address, relay);
    await linked(a, b);
    b.mesh.send("a", "through your own call");
    await until(() => a.heard.length > 0);
    expect(a.mesh.status().listening).toBeUndefined();
  });

  test.each([
    ["[::1]", "::1"],
    ["localhost", "127.0.0.1"],
  ])("%s is dialled", async (host, ip) => {
    const relay = await createRelay(ip);
    const { a, b } = await setUp(`${host}:${relay.port}`, relay, { lookup: "system" });
    await linked(a, b);
    expect(relay.calls).toBe(1);
  });

  test.each(["[::1]", "localhost"])("%s is bound", async (host) => {
    const plan = await planCluster(["a", "b"]);
    const b = await plan.start("b", {
      listen: `${host}:0`,
      members: plan.members.with(0, { ...plan.members[0], address: undefined }),
    });
    const address = `${host}:${plan.relays.b.target}`;
    plan.relays.b.target = undefined;
    const a = await plan.start("a", {
      members: plan.members.with(1, { ...plan.members[1], address }),
      lookup: "system",
    });
    await linked(a, b);
    expect(a.hints).toEqual(["up b"]);
  });

  test("each address of a name is tried in turn, with no time passing", async () => {
    const relay = await createRelay();
    const lookup = async () => ["::1", "127.0.0.1"];
    const { a, b } = await setUp(`b.test:${relay.port}`, relay, { lookup, clock: manualClock() });
    await linked(a, b);
    expect(a.hints).toEqual(["up b"]);
  });

  test("a name that does not resolve yet is retried, and looked up again when its address changes", async () => {
    const relay = await createRelay();
    let answer;
    const lookup = async (name) => answer ?? Promise.reject(new Error(`getaddrinfo ENOTFOUND ${name}`));
    const { a, b } = await setUp(`b.test:${relay.port}`, relay, { lookup });
    const problem = () => a.mesh.status().peers[0].problem;
    expect(await until(problem)).toBe("getaddrinfo ENOTFOUND b.test");
    answer = ["::1"];
    await until(() => /REFUSED/.test(problem()));
    answer = ["127.0.0.1"];
    await linked(a, b);
  });

  test("a call that TCP has not connected in 2 s is made afresh at once", async () => {
    const relay = await createRelay();
    const clock = manualClock();
    // No input has been read since the call began.
    const { a, b } = await setUp(relay.address, relay, { clock });
    clock.advance(2_000);
    expect(await until(() => a.mesh.status().peers[0].problem)).toBe("no answer in 2000 ms");
    clock.advance(0);
    await linked(a, b);
  });

  test("a slow lookup is waited for and not repeated, and the time limits start with its answer", async () => {
    const relay = await createRelay();
    const clock = manualClock();
    const answers = [];
    const lookup = () => new Promise((resolve) => answers.push(resolve));
    const { a } = await setUp(`b.test:${relay.port}`, relay, { lookup, clock });
    expect(clock.pending()).toEqual([]);
    const scheduled = vi.spyOn(clock, "schedule");
    answers[0](["127.0.0.1"]);
    await until(() => a.hints.length > 0);
    expect([answers.length, ...scheduled.mock.calls.map(([ms]) => ms)]).toEqual([1, 5_000, 2_000, TICK_MS]);
  });

  test("close does not wait for a lookup, and its late answer is not dialled", async () => {
    const relay = await createRelay();
    const clock = manualClock();
    let answer;
    const lookup = () =>
      new Promise((resolve) => {
        answer = resolve;
      });
    const { a } = await setUp(`b.test:${relay.port}`, relay, { lookup, clock });
    await a.stop();
    answer(["127.0.0.1"]);
    await turns(3);
    expect([relay.calls, clock.pending()]).toEqual([0, []]);
  });
});
