import type { NodeContext } from "../context.js";
import type { Estimates } from "../estimates/estimates.js";
import { tickDistance } from "../estimates/ticks.js";
import { placesFor } from "../limits.js";
import type { DropReason } from "../node/api.js";
import { ExpiringTable } from "../time/expiry.js";
import { RateWindow } from "../time/rate-window.js";
import type { Label, LabelIds } from "./label.js";

/** An `init` can overtake the beacon before it, or be overtaken by the one after. */
const INIT_TOLERANCE = 1;

/** Answers a timely `init` with an echo, once (I2). */
export class Echoer {
  private readonly echoed: ExpiringTable<true>;
  private readonly rates: readonly RateWindow[];
  private readonly context: NodeContext;
  private readonly estimates: Estimates;
  private readonly ids: LabelIds;

  constructor(context: NodeContext, estimates: Estimates, ids: LabelIds) {
    this.ids = ids;
    this.context = context;
    this.estimates = estimates;
    this.echoed = new ExpiringTable(context.timeouts.echoMemoryMs);
    this.rates = context.members.map(() => new RateWindow(context.limits.burst, context.timeouts.echoRateWindowMs));
  }

  receive(from: number, label: Label, now: number): void {
    const refusal = this.echo(from, label, now);
    if (refusal !== undefined) this.context.drop(refusal);
  }

  sweep(now: number): void {
    this.echoed.sweep(now);
    for (const rate of this.rates) rate.sweep(now);
  }

  private echo(from: number, label: Label, now: number): DropReason | undefined {
    if (label.initiator !== from) return "malformed";
    const estimate = this.estimates.tickOf(from);
    if (estimate === null || !this.estimates.trusts(from, now)) return "untrusted";
    if (tickDistance(label.tick, estimate) > INIT_TOLERANCE) return "wrongTick";
    const rate = this.rates[from] as RateWindow;
    const places = placesFor(label.subject, this.context.limits);
    if (rate.freeAt(places, now) > now) return "overRate";
    const id = this.ids.of(label);
    if (this.echoed.get(id, now)) return "duplicate";

    rate.record(places, now);
    this.echoed.set(id, true, now);
    this.context.broadcast({ type: "echo", label });
    this.context.trace(() => ({ type: "echoed", id, initiator: this.context.members[from] as string }));
    return undefined;
  }
}
