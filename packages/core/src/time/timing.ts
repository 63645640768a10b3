/** What a cluster's options imply. Every duration is in milliseconds of the node's own clock. */
export interface Timing {
  /** The paper's d. */
  readonly maxDelayMs: number;
  /** A correct node's initiation is decided everywhere within this time of its start (P2). */
  readonly decisionMs: number;
  /** From any state, every promise holds again within this time (P6). */
  readonly stabilizationMs: number;
  /** The paper's T: a node starts at most `burst` initiations in any window this long. */
  readonly initiationWindowMs: number;
  /** How long a finished instance is remembered, and so cannot run again (I6). */
  readonly rememberMs: number;
  /** For how long after a merged run starts its subject cannot run again (G3). */
  readonly mergeMs: number;
}

/** What the timeouts are derived from. */
export interface TimingBasis {
  readonly maxDelayMs: number;
  /** The d' of the beacons, which is d or more (B6). */
  readonly beaconDelayMs: number;
  readonly maxDrift: number;
  readonly minRememberMs: number;
  readonly gateRounds: number;
  readonly userRounds: number;
  /** How many windows of T it takes to empty a full queue of initiations. */
  readonly queueWindows: number;
}

/** Every timeout of the protocol. */
export interface Timeouts extends Timing {
  readonly periodMs: number;
  readonly beaconGapMs: number;
  readonly silenceMs: number;
  readonly retrustMs: number;
  readonly backedMs: number;
  readonly contestedMs: number;
  readonly readyWaitMs: number;
  readonly echoRateWindowMs: number;
  readonly echoWindowMs: number;
  readonly dragMs: number;
  readonly keepMs: number;
  readonly echoMemoryMs: number;
  readonly gateFirstMs: number;
  readonly mainFirstMs: number;
  readonly catchUpMs: number;
  readonly roundWaitMs: number;
  readonly stallMs: number;
  readonly gateLifeMs: number;
  readonly userLifeMs: number;
  readonly absenceMs: number;
  readonly quietMs: number;
  readonly refuseMs: number;
  readonly outcomeMs: number;
}

/**
 * Derives every timeout. A clock runs at 1 to ϑ times real time, so a timeout that must outlast a span of real time is
 * ϑ times that span, and itself lasts no longer in real time than it reads.
 */
export function deriveTimeouts(basis: TimingBasis): Timeouts {
  const d = basis.maxDelayMs;
  const theta = 1 + basis.maxDrift;

  // Beacons leave at least 2d' apart in real time, so they arrive at least d' apart and in order.
  const beaconGapMs = basis.beaconDelayMs;
  const periodMs = 2 * theta * beaconGapMs;
  // The longest gap between two arrivals is a slow clock's period plus one delay.
  const silenceMs = theta * (periodMs + beaconGapMs);
  // Long enough for every correct member's row to report what it saw, short enough that a hiccup is cheap.
  const retrustMs = 2 * periodMs;
  // The rows that back a node reach the others up to d' later, and then their B timeouts must run out.
  const backedMs = theta * (retrustMs + beaconGapMs);
  // Some of those rows may be faulty members', shown to nobody else. The last correct one follows within two periods.
  const contestedMs = theta * (retrustMs + 2 * periodMs);
  // A beacon's way, its A timeout, the wait for the next row and that row's way, and then the longer of the two.
  const coldStartMs = theta * (2 * beaconGapMs + 2 * periodMs) + contestedMs;
  // Twice that also covers members that are started a little apart.
  const readyWaitMs = 2 * coldStartMs;

  // The least T that leaves a receiver's window, T/ϑ - d, at d or more.
  const initiationWindowMs = 2 * theta * theta * d;
  // Initiations a whole T apart arrive at least this far apart.
  const echoRateWindowMs = initiationWindowMs / theta - d;

  // All echoes of a correct initiation arrive within 2d of it.
  const echoWindowMs = 2 * theta * d;
  // A node that is about to join on n-f echoes, with its own vote, must not be dragged in with a zero first.
  const dragMs = 2 * theta * d;
  // Joins on echoes spread over (1+2ϑ)d; the ones take d to arrive, the drag 2ϑd, and the last node's message d.
  const gateFirstMs = theta * (3 + 4 * theta) * d;
  // An echo must last from the start of the earliest echo window until the last dragged node joins.
  const keepMs = theta * (3 + 6 * theta) * d;
  // The gate delivers everywhere within 2d, and the last node's message takes d.
  const mainFirstMs = 3 * theta * d;

  // A correct node closed the round, so all correct messages are on their way.
  const catchUpMs = theta * d;
  // f+1 correct messages reach the slowest node in d, it catches up in ϑd, and its message takes d.
  const roundWaitMs = theta * (2 + theta) * d;
  // A node can be a whole first round ahead of the slowest.
  const stallMs = theta * (gateFirstMs + 2 * d);
  // The last join, its first round, the other rounds, and the verdicts.
  const life = (rounds: number): number => theta * (2 * gateFirstMs + (rounds - 1) * (d + roundWaitMs) + 2 * d);
  const gateLifeMs = life(basis.gateRounds);
  const userLifeMs = life(basis.userRounds);

  // Long, so that a member that withholds is seldom waited for, but within `echoMemory`, and so within stabilization
  // (B7).
  const absenceMs = gateLifeMs + userLifeMs;

  // Outlasts every stored echo and held message that could make a node join again.
  const rememberMs = Math.max(theta * (keepMs + gateFirstMs), basis.minRememberMs);
  // Outlasts an instance and the memory of it at every node, so a label is never half forgotten when it comes again.
  const echoMemoryMs = theta * (3 * rememberMs + gateLifeMs + userLifeMs);

  // A gate that a correct node joined with a one, before the merged run began there, has delivered by now.
  const mergeMs = theta * (gateFirstMs + gateLifeMs + 2 * d);
  // No gate opens while any node would still follow, run or remember the merged run.
  const refuseMs = theta * (mergeMs + userLifeMs + rememberMs);
  // An initiation at the very end of `refuse` must still find the result after its gate has failed.
  const outcomeMs = theta * (refuseMs + echoWindowMs) + mergeMs;

  // What this node sent before it fell silent has arrived (L3).
  const quietMs = theta * d;
  // Corrupt entries expire within the longest memory, and what they caused within one more. That covers a cold start,
  // unless beacons are slow. Then a corrupt queue of initiations has to drain.
  const stabilizationMs =
    2 * Math.max(echoMemoryMs, outcomeMs) +
    (beaconGapMs > d ? coldStartMs : 0) +
    (1 + basis.queueWindows) * initiationWindowMs;

  return {
    maxDelayMs: d,
    decisionMs: 2 * d + gateLifeMs + userLifeMs,
    stabilizationMs,
    initiationWindowMs,
    rememberMs,
    mergeMs,
    periodMs,
    beaconGapMs,
    silenceMs,
    retrustMs,
    backedMs,
    contestedMs,
    readyWaitMs,
    echoRateWindowMs,
    echoWindowMs,
    dragMs,
    keepMs,
    echoMemoryMs,
    gateFirstMs,
    mainFirstMs,
    catchUpMs,
    roundWaitMs,
    stallMs,
    gateLifeMs,
    userLifeMs,
    absenceMs,
    quietMs,
    refuseMs,
    outcomeMs,
  };
}
