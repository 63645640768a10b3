import { TokenBucket } from "@nic/core/internal";
import { FrameBatcher } from "../src/flow/frame-batcher.js";
import { defaultLimits } from "../src/limits.js";
import { Link } from "../src/links/link.js";
import { Reporter } from "../src/reporter.js";
import { encodeMessage } from "../src/wire/message.js";

const READ_BYTES = 2 ** 16;

/** A clock that runs its timers in order, each at its own time. */
function virtualClock() {
  const timers = [];
  const clock = {
    time: 0,
    now: () => clock.time,
    schedule(afterMs, run) {
      const timer = { at: clock.time + afterMs, run };
      timers.splice(timers.findLastIndex(({ at }) => at <= timer.at) + 1, 0, timer);
      return () => {
        timer.run = () => {};
      };
    },
    run(forMs) {
      const end = clock.time + forMs;
      while (timers[0]?.at <= end) {
        const { at, run } = timers.shift();
        clock.time = Math.max(clock.time, at);
        run();
      }
      clock.time = Math.max(clock.time, end);
    },
  };
  return clock;
}

/** Frames that cost no time to make or check, so that a test can afford gigabytes. */
const bareFraming = {
  wrap: (sequence, parts) => Object.assign(Buffer.concat(parts), { sequence }),
  open: (frame) => (frame.sequence === undefined ? "bad-seal" : { sequence: frame.sequence, body: frame }),
};

/**
 * The two ends of a link in virtual time, at d = 200 ms. As in an operating system, the path takes all that it is
 * given, and delivers it in order at `path.bytesPerMs`. A process gets a turn every `path.turnMs`, or else at once.
 */
export function virtualLink({ bytesPerMs = 1e6, latencyMs = 0.1, limits: changes = {} } = {}) {
  const clock = virtualClock();
  const limits = { ...defaultLimits(200, 2 ** 24), ...changes };
  const path = { bytesPerMs, latencyMs, turnMs: 0 };
  const [a, b] = [createEnd(() => b), createEnd(() => a)];

  function createEnd(other) {
    const arrived = [];
    let tasks = new Set();
    let pending = false;
    let freeAt = 0;
    let sink;

    function turn() {
      pending = false;
      end.turns++;
      while (arrived.length > 0 && !end.paused) {
        let bytes = 0;
        while (arrived.length > 0 && bytes < READ_BYTES) {
          bytes += arrived[0].length;
          sink.frame(arrived.shift());
        }
        sink.read(bytes, 0, 0);
      }
      const due = tasks;
      tasks = new Set();
      for (const task of due) task();
    }

    function wake() {
      if (!pending) clock.schedule(path.turnMs && path.turnMs - (clock.now() % path.turnMs), turn);
      pending = true;
    }

    const connection = {
      bufferedBytes: 0,
      adopt(adopter) {
        sink = adopter;
      },
      send(frame) {
        freeAt = Math.max(freeAt, clock.now()) + frame.length / path.bytesPerMs;
        clock.schedule(freeAt + path.latencyMs - clock.now(), () => other().arrive(frame));
      },
      pause() {
        end.paused = true;
      },
      resume() {
        if (end.paused) wake();
        end.paused = false;
      },
    };
    const reporter = new Reporter(undefined);
    const bucket = new TokenBucket(limits.receiveBytesPerSecond, clock);
    const turns = { atEnd: (task) => tasks.add(task) && wake() };
    const owner = { bucket, reporter, lost: (cause) => end.lost.push(cause) };
    const link = new Link(
      { limits, clock, turns, frameBatcher: new FrameBatcher(turns) },
      connection,
      { peer: "peer", framing: bareFraming },
      owner,
    );
    const end = {
      turns: 0,
      paused: false,
      lost: [],
      bucket,
      dropped: reporter.dropped,
      listen: (listener) => reporter.subscribe({ message: (_, message) => listener(message) }),
      send: (message) => link.send(encodeMessage(message, limits.messageBytes), message[0]),
      /** Puts a frame into this end's socket. */
      arrive: (frame) => arrived.push(frame) && wake(),
      hangUp: () => sink.lost("closed"),
    };
    return end;
  }

  /** Calls `run` now and then every `ms`. */
  function every(ms, run) {
    run();
    clock.schedule(ms, () => every(ms, run));
  }

  return { clock, path, a, b, every, frame: bareFraming.wrap };
}
