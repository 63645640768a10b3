import type { Clock } from "@nic/core";
import type { Endpoint } from "./endpoint.js";

/** How much slower than another a lead may be, and stay the lead. */
const LEAD_SLACK_MS = 50;
/** How long a lead's time is held against it. */
const MEMORY_MS = 10_000;

/** The order in which a client asks its endpoints. A liar that answers truly but late does not stay at the front. */
export class Ranking {
  private order: readonly Endpoint[];
  /** How long the last call took that each endpoint was to put into the log. */
  private readonly led = new Map<Endpoint, { readonly tookMs: number; readonly at: number }>();

  constructor(
    private readonly clock: Clock,
    endpoints: readonly Endpoint[],
  ) {
    this.order = endpoints;
  }

  /** The next lead, and then those that served well last time. */
  get endpoints(): readonly Endpoint[] {
    return this.order;
  }

  /** A call has been answered by `served`. `leads` has the time at which each of its leads was asked. */
  note(served: ReadonlySet<Endpoint>, leads: ReadonlyMap<Endpoint, number>): void {
    const now = this.clock.now();
    // Not the time of the lead's own answer: it can guess that, and hold the call back all the same.
    for (const [lead, askedAt] of leads) this.led.set(lead, { tookMs: now - askedAt, at: now });
    const front = this.order.filter((endpoint) => served.has(endpoint));
    const cost = (endpoint: Endpoint): number => {
      const last = this.led.get(endpoint);
      const tookMs = last && now - last.at < MEMORY_MS ? last.tookMs : 0;
      return endpoint === front[0] ? tookMs - LEAD_SLACK_MS : tookMs;
    };
    const lead = leads.size > 0 ? front.toSorted((a, b) => cost(a) - cost(b)).slice(0, 1) : [];
    this.order = [...new Set([...lead, ...front, ...this.order])];
  }
}
