import { setImmediate as nextTurn } from "node:timers/promises";
import { expect, onTestFinished, test } from "vitest";
import { expectProblem, openSocket, send } from "../../../test/harness/http.js";
import { until } from "../../../test/harness/until.js";
import { MAX_VALUE_BYTES } from "../src/api/limits.js";
import { Admission, MAX_ADMITTED_BYTES, SLOW_MS, WHILE_SLOW } from "../src/server/http/admission.js";
import { DISCARD_BYTES_PER_MS, MAX_HOLD_MS } from "../src/server/http/refusals.js";
import { TURN_WORK, TurnQueue } from "../src/server/http/turn-queue.js";
import { serveInstantly } from "./support/instant-server.js";

const LARGEST = Buffer.alloc(MAX_VALUE_BYTES);
const FITTING = MAX_ADMITTED_BYTES / MAX_VALUE_BYTES;
const headOf = (bytes: number, more = "") =>
  `PUT /v1/kv/k HTTP/1.1\r\nHost: x\r\nContent-Length: ${bytes}\r\n${more}\r\n`;
const requestOf = (bytes: number, more = {}) => ({
  method: "PUT",
  url: "/v1/kv/",
  headers: { "content-length": String(bytes) },
  complete: true,
  ...more,
});

function manualClock() {
  const timers = new Set<{ at: number; run: () => void }>();
  let now = 0;
  return {
    now: () => now,
    schedule(ms: number, run: () => void) {
      const timer = { at: now + ms, run };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    advance(ms: number) {
      now += ms;
      for (const timer of timers) if (timer.at <= now && timers.delete(timer)) timer.run();
    },
  };
}

/** A server whose room for large bodies is taken by writes that its log does not commit until `commit` is called. */
async function serveFull() {
  const clock = manualClock();
  const { port, store } = await serveInstantly({ serverClock: clock });
  let commit: () => void;
  const committed = new Promise<void>((resolve) => (commit = resolve));
  const write = store.write.bind(store);
  let arrived = 0;
  store.write = async (given) => {
    if (given.key === "held" && ++arrived) await committed;
    return write(given);
  };
  const held = Array.from({ length: FITTING }, () => send(port, "PUT", "/v1/kv/held", LARGEST));
  await until("all have arrived", () => arrived === FITTING);
  const finish = () => {
    commit();
    return Promise.all(held);
  };
  onTestFinished(finish);
  async function refused(head = headOf(MAX_VALUE_BYTES)) {
    const caller = openSocket(port);
    caller.socket.write(head);
    await until("it is refused", () => /^HTTP\/1.1 503 .*"overloaded".*\}\n$/s.test(caller.heard()));
    return caller;
  }
  return { clock, port, finish, refused };
}

test("a write past the limit gets 503 before its body is sent, while small writes and reads go on", async () => {
  const { port, finish, refused } = await serveFull();
  expect((await refused()).heard()).toContain("retry-after: 1");
  await (await refused(headOf(MAX_VALUE_BYTES, "Expect: 100-continue\r\n"))).closed;
  expectProblem(await send(port, "POST", "/v1/call", Buffer.alloc(20_000)), 503, "overloaded");
  expect((await send(port, "PUT", "/v1/kv/small", "v")).status).toBe(200);
  expect((await send(port, "GET", "/v1/kv/small")).text).toBe("v");
  expect((await finish()).map(({ status }) => status)).toEqual(Array(FITTING).fill(200));
  expect((await send(port, "PUT", "/v1/kv/k", LARGEST)).status).toBe(200);
});

test("a refused caller's next request waits until the bodies before it may be discarded", async () => {
  const { clock, port, refused } = await serveFull();
  await refused();
  const second = await refused();
  second.socket.write(LARGEST);
  second.socket.write(`${headOf(1)}v`);
  clock.advance(MAX_VALUE_BYTES / DISCARD_BYTES_PER_MS - 1);
  for (let i = 0; i < 20; i++) expect((await send(port, "GET", "/v1/kv/k")).status).toBe(404);
  clock.advance(2);
  await until("it is served", () => second.heard().includes("HTTP/1.1 200"));
  expect((await send(port, "GET", "/v1/kv/k")).text).toBe("v");
});

test("a refused caller whose turn is too far off is told that its connection will close", async () => {
  const { clock, refused } = await serveFull();
  const length = Math.ceil((MAX_HOLD_MS * DISCARD_BYTES_PER_MS) / MAX_VALUE_BYTES);
  const callers = [await refused(), ...(await Promise.all(Array.from({ length }, () => refused()))), await refused()];
  expect([callers[0], callers.at(-1)].map(({ heard }) => heard().includes("connection: close"))).toEqual([false, true]);
  clock.advance(MAX_HOLD_MS);
  await callers.at(-1).closed;
});

test("requests that fail give their room back", async () => {
  const { port } = await serveInstantly({ serverClock: manualClock() });
  for (let i = 0; i <= FITTING; i++) {
    expect((await send(port, "POST", "/nowhere", LARGEST)).status).toBe(404);
    expect((await send(port, "PUT", "/v1/kv/%", LARGEST)).status).toBe(400);
  }
});

test("a burst is admitted, and the lower limits hold only while a write has waited for long", () => {
  const clock = manualClock();
  const admission = new Admission(clock);
  const burst = Array.from({ length: 3 * WHILE_SLOW.requests }, () => requestOf(100));
  expect(burst.every((request) => admission.admit(request))).toBe(true);
  clock.advance(SLOW_MS);
  expect(admission.admit(requestOf(100))).toBe(false);
  expect(admission.admit(requestOf(100, { method: "POST", url: "/v1/call" }))).toBe(true);
  expect(admission.admit(requestOf(0, { method: "GET" }))).toBe(true);

  for (const request of burst.splice(1)) admission.release(request);
  const admitted = () => Array.from({ length: 50 }, () => admission.admit(requestOf(MAX_VALUE_BYTES))).filter(Boolean);
  expect(admitted()).toHaveLength(WHILE_SLOW.bytes / MAX_VALUE_BYTES);
  admission.release(burst[0]);
  clock.advance(SLOW_MS / 2);
  expect(admitted()).toHaveLength(FITTING - WHILE_SLOW.bytes / MAX_VALUE_BYTES);
});

test("senders that declare a body and withhold it lose their room", () => {
  const clock = manualClock();
  const admission = new Admission(clock);
  const admit = () => admission.admit(requestOf(MAX_VALUE_BYTES, { complete: false }));
  for (let round = 0; round < 2; round++) {
    expect(Array.from({ length: FITTING + 1 }, admit).indexOf(false)).toBe(FITTING);
    clock.advance(SLOW_MS);
  }
});

test("work that is ready at once is spread over turns of the event loop, in order", async () => {
  const queue = new TurnQueue();
  const done: number[] = [];
  const works = [...Array(2 * TURN_WORK).fill(1), 5 * TURN_WORK, 1];
  works.forEach(async (work, i) => {
    await queue.enter(work);
    done.push(i);
  });
  const counts = [];
  await Promise.resolve();
  for (let turn = 0; turn < 4; turn++, await nextTurn()) counts.push(done.length);
  expect(counts).toEqual([TURN_WORK, 2 * TURN_WORK, 2 * TURN_WORK + 1, 2 * TURN_WORK + 2]);
  expect(done).toEqual(works.map((_, i) => i));
});
