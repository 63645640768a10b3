import { setTimeout as sleep } from "node:timers/promises";
import { type Clock, systemClock, type Transport } from "@nic/core";

/** The transports under test, connected to each other. */
export interface TransportFixture {
  /** One for each name that was asked for, in any order. */
  readonly transports: readonly Transport[];
  /** Takes a member off the network for good. */
  stop(member: string): unknown;
  /** Releases everything. It is called once, whether the case passed or not. */
  close(): unknown;
  /** For virtual time: a member's clock. Default: `systemClock()`. */
  clock?(member: string): Clock;
  /** For virtual time: lets this much of it pass. Default: a real wait. */
  wait?(durationMs: number): Promise<void>;
}

/** A message as one member's subscriber got it. */
export interface Arrival {
  readonly from: string;
  readonly to: string;
  readonly message: unknown;
}

/** Only there to turn a hang into a failure. */
const PATIENCE_MS = 60_000;
const STEP_MS = 10;
/** How long a case looks out for a message that should not come. */
const QUIET_MS = 200;

/** A fixture, with a subscriber at each member that notes what it hears. */
export class ObservedFixture {
  readonly arrivals: Arrival[] = [];
  readonly downs: { readonly at: string; readonly peer: string }[] = [];
  readonly fixture: TransportFixture;

  constructor(fixture: TransportFixture) {
    this.fixture = fixture;
    for (const transport of fixture.transports) {
      transport.subscribe({
        message: (from, message) => this.arrivals.push({ from, to: transport.self, message }),
        down: (peer) => this.downs.push({ at: transport.self, peer }),
      });
    }
  }

  of(member: string): Transport {
    const transport = this.fixture.transports.find(({ self }) => self === member);
    if (transport === undefined) throw new Error(`No transport has ${JSON.stringify(member)} as its self.`);
    return transport;
  }

  clockOf(member: string): Clock {
    return this.fixture.clock?.(member) ?? systemClock();
  }

  async until(what: string, done: () => boolean): Promise<void> {
    for (let waitedMs = 0; !done(); waitedMs += STEP_MS) {
      if (waitedMs >= PATIENCE_MS) throw new Error(`Gave up waiting until ${what}.`);
      await this.wait(STEP_MS);
    }
  }

  /** Waits for `count` messages in all, and a little longer for any that should not come. */
  async collect(count: number): Promise<readonly Arrival[]> {
    await this.until(`${count} messages have arrived`, () => this.arrivals.length >= count);
    await this.wait(QUIET_MS);
    return this.arrivals;
  }

  private wait(durationMs: number): Promise<void> {
    return this.fixture.wait?.(durationMs) ?? sleep(durationMs);
  }
}
