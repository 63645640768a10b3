import { nextTick } from "node:process";
import { setImmediate } from "node:timers/promises";
import TinyQueue from "tinyqueue";

/** How many events run before the real event loop gets a turn, for Ctrl-C and a test runner's timeout. */
const EVENTS_PER_TURN = 4096;

interface Event {
  readonly at: number;
  readonly order: number;
  run: (() => void) | undefined;
}

/** Virtual time: events run one by one, in order of time and then of creation. */
export class Scheduler {
  now = 0;
  private readonly events = new TinyQueue<Event>([], (a, b) => a.at - b.at || a.order - b.order);
  private created = 0;
  private executed = 0;

  /** Returns a function that cancels the event. */
  after(delayMs: number, run: () => void): () => void {
    const event: Event = { at: this.now + Math.max(delayMs, 0), order: this.created++, run };
    this.events.push(event);
    return () => {
      event.run = undefined;
    };
  }

  /** Runs events until `done` says so, or for `limitMs`. Returns whether `done` said so. */
  async runUntil(done: () => boolean, limitMs: number): Promise<boolean> {
    const end = this.now + limitMs;
    // From here on this function runs as a microtask, which `promisesSettled` relies on.
    await undefined;
    for (;;) {
      await (++this.executed % EVENTS_PER_TURN === 0 ? setImmediate() : promisesSettled());
      if (done()) return true;
      const run = this.advance(end);
      if (run === undefined) return done();
      run();
    }
  }

  /** Moves time to the next live event and returns it, or to `end` if that comes first. */
  private advance(end: number): (() => void) | undefined {
    for (let event = this.events.peek(); event !== undefined && event.at <= end; event = this.events.peek()) {
      this.events.pop();
      if (event.run === undefined) continue;
      this.now = event.at;
      return event.run;
    }
    this.now = end;
    return undefined;
  }
}

/** A tick that a microtask queues runs only once no microtask is left, so every promise chain has come to rest. */
function promisesSettled(): Promise<void> {
  return new Promise((resolve) => nextTick(resolve));
}
