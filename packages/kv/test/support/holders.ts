import { clientOn } from "../../src/client/client.js";
import { connectTo } from "./sessions.js";

/**
 * The real client in virtual time, in a process that a test can cut off or block. `around` stands between
 * the calls and the session, for writes. `rate` is how fast the process's clock runs. To save time it checks no signatures
 * unless it is given the `cluster`.
 */
export function holderOn(cluster, { around = (_write, send) => send(), rate = 1, ...options } = {}) {
  const { sim } = cluster;
  const state = { isCutOff: false, blockedUntil: 0 };
  const gate = (_body, pass) => (state.isCutOff ? { sent: false, reason: "cut off" } : pass());
  const doctor = Object.fromEntries(sim.members.map((name) => [name, gate]));
  const { session, calls } = connectTo(cluster, { doctor, cluster: null, ...options });
  const timers = new Set();
  const clock = {
    now: () => sim.now * rate,
    schedule(afterMs, run) {
      const fire = () => {
        if (sim.now < state.blockedUntil) cancel = sim.after(state.blockedUntil - sim.now, fire);
        else if (timers.delete(fire)) run();
      };
      let cancel = sim.after(afterMs / rate, fire);
      timers.add(fire);
      return () => {
        timers.delete(fire);
        cancel();
      };
    },
  };
  const writes = [];
  const backend = {
    clock,
    closed: session.closed,
    write(write, signal) {
      writes.push(write);
      return around(write, () => session.write(write, signal));
    },
    query: (...given) => session.query(...given),
    timeLeft: (...given) => session.timeLeft(...given),
    follow: (prefix, from) => session.follow(prefix, from),
    close: () => session.close(),
  };
  return Object.assign(state, { kv: clientOn(backend), backend, writes, calls, timers });
}

/** Shows how a promise stands, and when it settled. */
export function track(sim, promise) {
  const tracked = { promise, value: undefined, error: undefined, at: undefined };
  promise.then(
    (value) => Object.assign(tracked, { value, at: sim.now }),
    (error) => Object.assign(tracked, { error, at: sim.now }),
  );
  return tracked;
}

/** Shows when a signal aborted. */
export function abortOf(sim, signal) {
  const abort = { at: undefined };
  signal.addEventListener("abort", () => Object.assign(abort, { at: sim.now }));
  return abort;
}
