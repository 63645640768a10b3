import type { Timeouts } from "./time/timing.js";
import { footprintOf } from "./value/footprint.js";
import { DEFAULT_MAX_VALUE_BYTES } from "./value/measure.js";
import type { Value } from "./value/value.js";

/** The bound on every table and queue. A correct member stays within each of them while timing holds. */
export interface Limits {
  /** Initiations per member and window (L1). */
  readonly burst: number;
  /** A subject takes one of those places for each so many bytes of its footprint (L1). */
  readonly placeBytes: number;
  /** The places of the calls of `initiate` that wait for their turn (L1). */
  readonly queuedInitiations: number;
  /** Stored echoes, per sender and initiator (L2). */
  readonly echoes: number;
  /** First-round messages held for runs that have not started here, per sender (L2). */
  readonly heldRounds: Readonly<Record<"gate" | "main", number>>;
  /** Verdicts held for such runs, per sender and stage (L2). No promise depends on them. */
  readonly heldVerdicts: number;
  /** The footprint of either kind, per sender and stage, for runs that no open instance leads to (L2). */
  readonly heldBytes: number;
  /** Open instances, per initiator (L2). */
  readonly openInstances: number;
}

const MIN_HELD_BYTES = 64 * 1024 * 1024;
const MIN_PLACE_BYTES = 2048;

/** The most memory that a subject may take. */
export function maxSubjectFootprintFor(maxSubjectBytes: number): number {
  return 16 * Math.max(maxSubjectBytes, DEFAULT_MAX_VALUE_BYTES);
}

/**
 * How many of a window's `burst` places an initiation takes (L1). Every node echoes and hashes each subject n times.
 */
export function placesFor(subject: Value, { burst, placeBytes }: Limits): number {
  return Math.min(Math.ceil(footprintOf(subject) / placeBytes), burst);
}

/** How many calls of `initiate` may wait. The time to drain them counts toward stabilization. */
export function queuedInitiationsFor(burst: number): number {
  return Math.max(64, 16 * burst);
}

export function deriveLimits(
  timeouts: Timeouts,
  {
    n,
    burst,
    maxDrift,
    maxBytes,
    maxSubjectBytes,
  }: Readonly<Record<"n" | "burst" | "maxDrift" | "maxBytes" | "maxSubjectBytes", number>>,
): Limits {
  const { keepMs, periodMs, dragMs, gateLifeMs, userLifeMs, maxDelayMs, echoRateWindowMs } = timeouts;
  // How many labels of one initiator a correct member echoes while an entry lives here. An expired entry stays until
  // the next sweep, and delays can bunch arrivals by d.
  const echoedIn = (lifeMs: number): number =>
    burst * (Math.ceil(((1 + maxDrift) * (lifeMs + periodMs + maxDelayMs)) / echoRateWindowMs) + 1);
  // A gate takes echoes from n-2f of the n-f correct members, so a faulty initiator that spreads its labels among them
  // opens up to twice as many as any one of them echoes. The echoes may lie `keep` and a drag before the join.
  const gatesIn = (lifeMs: number): number => 2 * echoedIn(keepMs + dragMs + lifeMs);

  return {
    burst,
    placeBytes: Math.max(MIN_PLACE_BYTES, maxSubjectFootprintFor(maxSubjectBytes) / 2 / burst),
    queuedInitiations: queuedInitiationsFor(burst),
    echoes: echoedIn(keepMs),
    // Gates that opened a whole life apart can deliver together.
    heldRounds: { gate: n * gatesIn(keepMs), main: n * gatesIn(keepMs + gateLifeMs) },
    heldVerdicts: n * echoedIn(keepMs),
    // Only a node that was paused holds a correct member's here, and catches up by them.
    heldBytes: Math.max(MIN_HELD_BYTES, 4 * maxBytes),
    openInstances: gatesIn(gateLifeMs + userLifeMs),
  };
}
