import { once } from "node:events";
import { connect, createServer } from "node:net";
import { systemClock } from "@nic/core";
import { expect, onTestFinished, test, vi } from "vitest";

const sleep = (clock, ms) => new Promise((resolve) => clock.schedule(ms, resolve));

test("I1: its origin differs each time, though the process's own clock starts at zero", () => {
  const readings = Array.from({ length: 4 }, () => systemClock().now());
  expect(Math.max(...readings) - Math.min(...readings)).toBeGreaterThan(600_000);
});

test("it ignores the wall clock", () => {
  const clock = systemClock();
  const before = clock.now();
  vi.useFakeTimers({ toFake: ["Date"], now: 0 });
  onTestFinished(() => vi.useRealTimers());
  expect(clock.now()).toBeGreaterThanOrEqual(before);
});

test("a timer never fires early, and not at all once cancelled", async () => {
  const clock = systemClock();
  const fired = vi.fn();
  clock.schedule(0, fired)();
  const cancelDistant = clock.schedule(2 ** 40, fired);
  for (const ms of [0.4, 1.5, 2.9, 3.5]) {
    const began = clock.now();
    await sleep(clock, ms);
    expect(clock.now()).toBeGreaterThanOrEqual(began + ms);
  }
  cancelDistant();
  expect(fired).not.toHaveBeenCalled();
});

test("trap: after a pause, input that came in time is read before a timeout fires", async () => {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const client = connect(server.address().port, "127.0.0.1");
  const [[peer]] = await Promise.all([once(server, "connection"), once(client, "connect")]);
  onTestFinished(() => {
    client.destroy();
    peer.destroy();
    server.close();
  });

  const order = [];
  const read = once(peer, "data").then(() => order.push("input"));
  // From here the loop's next stop is its timers.
  await new Promise((resolve) => setImmediate(resolve));
  const timeout = sleep(systemClock(), 5).then(() => order.push("timeout"));
  client.write("in time");
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 100);
  await Promise.all([read, timeout]);
  expect(order).toEqual(["input", "timeout"]);
});
