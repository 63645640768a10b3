import { EventEmitter } from "node:events";
import { afterEach, beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { EventLogger } from "../src/server/event-logger.js";
import { textOf } from "../src/server/log.js";

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

function createLogged() {
  const lines = [];
  const note = (fields) => lines.push(fields);
  const events = new EventEmitter();
  const peer = { name: "b", reachable: true, trusted: true, lostTrust: null };
  const status = {
    ready: true,
    voting: true,
    certifiedHeight: 1,
    stalledMs: 0,
    transfer: null,
    proposer: null,
    peers: [peer],
  };
  const eventLogger = new EventLogger({ info: note, warn: note, error: note }, 200);
  const on = (name, listener) => {
    events.on(name, listener);
    return () => events.off(name, listener);
  };
  const members = { configuration: { epoch: 0, voters: [] }, role: "voter", proposed: [] };
  const membership = { status: () => members };
  eventLogger.open({ status: () => status, on, membership }, { status: () => ({ peers: [] }) });
  onTestFinished(() => eventLogger.close());
  vi.advanceTimersByTime(1000);
  return {
    lines,
    eventLogger,
    status,
    eventsAfter(ms: number) {
      vi.advanceTimersByTime(ms);
      return lines.splice(0).map(({ event }) => event);
    },
    trust(trusted: boolean) {
      Object.assign(peer, { trusted, lostTrust: "late" });
      if (!trusted) events.emit("trace", { type: "distrusted", peer: "b", reason: "late" });
    },
  };
}

test("each change of state gets one line, and a state that lasts gets no more", () => {
  const { eventsAfter, trust, status } = createLogged();
  expect(eventsAfter(100_000)).toEqual(["trust-gained", "ready"]);
  trust(false);
  trust(false);
  Object.assign(status, { ready: false, voting: false, stalledMs: 2000 });
  expect(eventsAfter(100_000)).toEqual(["trust-lost", "disk-stalled", "not-voting", "not-ready"]);
  trust(true);
  Object.assign(status, { ready: true, voting: true, stalledMs: 0 });
  expect(eventsAfter(100_000)).toEqual(["disk-resumed", "voting", "trust-regained", "ready"]);
});

test("trust that flaps is damped, hides no other subject, and ends on the true state", () => {
  const { eventsAfter, trust, lines, eventLogger } = createLogged();
  eventsAfter(100_000);
  for (let i = 0; i <= 100; i++) {
    trust(i % 2 === 1);
    vi.advanceTimersByTime(500);
  }
  eventLogger.meshEvent({ type: "down", peer: "b", message: "" });
  expect(eventsAfter(0).slice(9)).toEqual(["trust-regained", "flapping", "peer-down"]);
  vi.advanceTimersByTime(100_000);
  expect(lines).toEqual([{ event: "trust-lost", peer: "b", reason: "late", omitted: 90 }]);
});

test("in a line of text, a stranger's words stay text", () => {
  const msg = "Refused \u001b[2J\u202e\n00:00:00.000 info  ready";
  const line = JSON.stringify({ level: "warn", time: "2026-01-02T03:04:05.678Z", event: "peer-refused", msg });
  expect(textOf(line, false)).toMatch(
    /^\d\d:\d\d:05\.678 warn {2}peer-refused +Refused \\u001b\[2J\\u202e\\u000a[ -~]+$/,
  );
});
