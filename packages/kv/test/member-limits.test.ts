import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { ChainFetcher, POLL_MS, TIMEOUT_MS } from "../src/server/chain-fetcher.js";
import { FairQueue, MAX_WAITING, REST } from "../src/server/http/fair-queue.js";

/** What jobs have added to the time. */
let workedMs;
const clock = {
  now: () => Date.now() + workedMs,
  schedule(ms, run) {
    const timer = setTimeout(run, ms);
    return () => clearTimeout(timer);
  },
};

beforeEach(() => {
  workedMs = 0;
  vi.useFakeTimers();
});
afterEach(() => void vi.useRealTimers());

describe("the queue of requests about the members", () => {
  test("gives costly requests a tenth of the time, also when they fail", async () => {
    const queue = new FairQueue(clock);
    const costly = () => {
      workedMs += 50;
      throw new Error("Refused.");
    };
    for (let i = 0; i < 60; i++) queue.run(`caller ${i}`, 0, costly).catch(() => {});
    await vi.advanceTimersByTimeAsync(9000 - 1);
    expect(workedMs).toBe(1000);
  });

  test("lets a flood delay another caller by one request", async () => {
    const queue = new FairQueue(clock);
    const served = [];
    for (const caller of [...Array(50).fill("flood"), "operator"]) void queue.run(caller, 0, () => served.push(caller));
    await vi.advanceTimersByTimeAsync(2 * REST.leastMs);
    expect(served).toEqual(["flood", "flood", "operator"]);
  });

  test.each([
    ["one caller's requests", () => "one", 0, MAX_WAITING.each.jobs],
    ["one caller's bytes", () => "one", MAX_WAITING.each.bytes / 2, 2],
    ["all requests", String, 0, MAX_WAITING.all.jobs],
    ["all bytes", String, MAX_WAITING.all.bytes / 8, 8],
  ])("limits %s, and has room again afterwards", async (_, callerOf, bytes, room) => {
    const queue = new FairQueue(clock);
    for (const _round of [1, 2]) {
      // The first does not wait.
      for (let i = 0; i <= room; i++) void queue.run(callerOf(i), bytes, () => {});
      expect(() => queue.run(callerOf(-1), bytes, () => {})).toThrow("Too many");
      await vi.runAllTimersAsync();
    }
  });
});

test("a source of the chain that hangs or lies holds up no other, and is reported once", async () => {
  const asked = { hangs: 0, lies: 0, honest: 0 };
  const answers = {
    hangs: (_after, signal) => new Promise((end) => signal.addEventListener("abort", () => end("no answer in time"))),
    lies: async () => ["forged"],
    honest: async (after) => (after < 3 ? ["signed"] : []),
  };
  const sources = Object.entries(answers).map(([name, read]) => ({
    name,
    read: (...args) => ++asked[name] && read(...args),
    close() {},
  }));
  const fetcher = new ChainFetcher(sources, clock);
  let reached;
  const { membership } = fetcher.attachTo({ membership: { follow: ({ epoch }) => (reached = epoch) } });
  const enter = (epoch) =>
    membership.follow({ epoch, receiveHandovers: (_after, [first]) => first === "signed" && enter(epoch + 1) });
  enter(0);
  const reports = [];
  let isNeeded = true;
  fetcher.start(
    () => isNeeded,
    (message) => reports.push(message),
  );

  await vi.advanceTimersByTimeAsync(POLL_MS / 2);
  expect(reached).toBe(3);
  await vi.advanceTimersByTimeAsync(3 * TIMEOUT_MS);
  expect(reports).toEqual([expect.stringMatching(/lies: .* not signed/), expect.stringMatching(/hangs: no answer/)]);
  expect(asked.lies).toBeLessThanOrEqual(2 + (3 * TIMEOUT_MS) / POLL_MS);

  isNeeded = false;
  const before = { ...asked };
  await vi.advanceTimersByTimeAsync(2 * TIMEOUT_MS);
  expect(asked).toEqual(before);
  fetcher.close();
  expect(vi.getTimerCount()).toBe(0);
});
