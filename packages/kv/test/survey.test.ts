import { expect, test } from "vitest";
import { withoutSurvey } from "../src/server/survey/channel.js";
import { surveyed } from "./support/cluster-reports.js";

test("one member learns every member's state and every link's round trip", async () => {
  const { take, write } = await surveyed();
  await write("n1", { op: "put", key: "secret-key", value: new Uint8Array(1) });
  const { members } = await take();
  expect(members.map(({ report }) => report.name)).toEqual(["n0", "n1", "n2", "n3"]);
  const trips = members.flatMap(({ report }) => report.peers.map((peer) => peer.roundTripMs));
  expect(trips).toHaveLength(12);
  for (const trip of trips) expect(trip).toBeCloseTo(20, 0);
  expect(members[2].report).toMatchObject({ ready: true, revision: 1, stateHash: members[0].report.stateHash });
  expect(JSON.stringify(members)).not.toContain("secret-key");
});

test("it sends nothing unasked, and callers share a survey", async () => {
  const { sim, surveys, sent } = await surveyed();
  await sim.run(3000);
  expect(sent).toEqual([]);
  const answers = await sim.settle(Promise.all(Array.from({ length: 50 }, () => surveys.n0.take())));
  expect(new Set(answers).size).toBe(1);
  await sim.run(3000);
  // One ask, three reports, four rounds of pings and their twelve pongs.
  expect(sent).toHaveLength(20);
});

test("surveys in quick succession are spaced, so that none is refused", async () => {
  const { sim, take } = await surveyed();
  const began = sim.now;
  for (let i = 0; i < 12; i++) expect((await take()).members.every(({ report }) => report)).toBe(true);
  expect(sim.now - began).toBeGreaterThan(11 * 245);
});

test("a frozen member holds up one survey for a bounded time, and is back in it when it thaws", async () => {
  const { sim, take } = await surveyed();
  sim.pause("n3", 5000);
  for (const boundMs of [810, 100]) {
    const began = sim.now;
    const { members } = await take();
    expect(sim.now - began).toBeLessThan(boundMs);
    expect(members.map(({ report }) => report?.peers.at(-1).roundTripMs)).toEqual([null, null, null, undefined]);
    await sim.run(500);
  }
  await sim.run(5000);
  expect((await take()).members[3].report.name).toBe("n3");
});

test("a flood of questions gets few answers", async () => {
  const { sim, members, surveys, sent } = await surveyed();
  for (let i = 0; i < 100; i++) {
    for (const kind of ["ask", "ping"]) members.n3.host.transport.send("n0", ["survey", [kind, i]]);
  }
  await sim.run(1000);
  const kinds = sent.filter(({ from }) => from === "n0").map(({ kind }) => kind);
  expect(kinds.toSorted().join()).toBe("ping,pong,pong,pong,pong,report,report,report,report");
  expect(surveys.n0.dropped.overRate).toBe(192);
});

test.each([
  ["another's name", (report) => ({ ...report, name: "n1" })],
  ["an unknown field", (report) => ({ ...report, more: 1 })],
  ["too many peers", (report) => ({ ...report, peers: Array(1000).fill(report.peers[0]) })],
  ["one peer thrice", (report) => ({ ...report, peers: Array(3).fill(report.peers[0]) })],
  ["a long text", (report) => ({ ...report, peers: report.peers.map((p) => ({ ...p, problem: "x".repeat(401) })) })],
  ["no date", (report) => ({ ...report, wallMs: 1e300 })],
])("a report with %s is dropped", async (_, doctor) => {
  const { take, surveys } = await surveyed({}, (from, body) =>
    from === "n3" && body[0] === "report" ? [body[0], body[1], doctor(body[2]), body[3]] : body,
  );
  expect((await take()).members.map(({ report }) => report !== null)).toEqual([true, true, true, false]);
  expect(surveys.n0.dropped.malformed).toBe(1);
});

test.each([
  ["a proposer that is no member", { proposer: "root" }],
  [
    "a successor that is no member",
    { lastReplacement: { height: 1, proposer: "n1", successor: "x", reason: "others" } },
  ],
  ["a made-up reason", { lastReplacement: { height: 1, proposer: "n1", successor: null, reason: "constructor" } }],
  ["a long warning", { warning: "x".repeat(401) }],
])("a report whose details have %s is dropped", async (_, lie) => {
  const { take, surveys } = await surveyed({}, (from, body) =>
    from === "n3" && body[0] === "report" ? body.with(3, { ...body[3], ...lie }) : body,
  );
  const { members } = await take();
  expect(members.map(({ details }) => details !== undefined)).toEqual([true, true, true, false]);
  expect([members[3].report, surveys.n0.dropped.malformed]).toEqual([null, 1]);
});

test("a false pong cannot spoil the report of the member that it answers", async () => {
  const { take } = await surveyed({}, (from, body) =>
    from === "n3" && body[0] === "pong" ? ["pong", -8.64e15, 0] : body,
  );
  expect((await take()).members[1].report.peers[2]).toMatchObject({ name: "n3", roundTripMs: null });
});

test("closing ends a survey at once", async () => {
  const { sim, surveys } = await surveyed();
  const taken = surveys.n0.take();
  surveys.n0.close();
  const began = sim.now;
  expect((await taken).members.map(({ report }) => report !== null)).toEqual([true, false, false, false]);
  expect(sim.now).toBe(began);
});

test("the replica hears everything but the survey", () => {
  const heard = [];
  const subscribe = (listener) => {
    for (const message of [["survey", 1], ["log", 2], "survey"]) listener.message("b", message);
    listener.down("b");
  };
  const hear = (...what) => heard.push(what.at(-1));
  withoutSurvey({ subscribe }).subscribe({ message: hear, down: hear });
  expect(heard).toEqual([["log", 2], "survey", "b"]);
});
