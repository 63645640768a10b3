import { isFastCertificate, isProposed, type Proof } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MIN_FAST_MEMBERS } from "../limits.js";
import type { Ledger } from "../storage/ledger.js";
import type { Proposals } from "./proposals.js";
import type { ProposerTimeout } from "./timeout.js";

/** What the delay works with. */
export interface CommitDelayParts {
  readonly ledger: Ledger;
  readonly fast: { readonly proposals: Proposals; readonly timeout: ProposerTimeout };
}

/** The least and the most that a commit is held back, in multiples of d. */
const LEAST_D = 0.01;
const MOST_D = 0.1;
/** After a wait in vain, so many blocks must have all n prepares in time before the next wait. */
const PROBATION_BLOCKS = 8;

interface Hold {
  readonly height: number;
  /** When the commits would have made the block final. */
  readonly worthUntil: number;
  readonly cancel: () => void;
  expired: boolean;
}

/** Holds back a commit for a moment, since the last prepares would save it and its sync (F4). */
export class CommitDelay {
  private held: Hold | undefined;
  /** How much longer the recent waits took than commits would have. Timers are too coarse to end each one in time. */
  private lostMs = 0;
  private probation = 0;
  private readonly context: ReplicaContext;
  private readonly parts: CommitDelayParts;

  constructor(context: ReplicaContext, parts: CommitDelayParts) {
    this.context = context;
    this.parts = parts;
  }

  /** Whether to wait before committing on these n-f prepares. */
  holdsBack({ height, attempt, block }: Proof): boolean {
    const { quorums, clock, maxDelayMs } = this.context;
    const { ledger, fast } = this.parts;
    if (this.probation > 0 || quorums.n < MIN_FAST_MEMBERS || attempt > 0 || !isProposed(block)) return false;
    if (this.held?.height === height) return !this.held.expired;

    // As long again as the first n-f took, which is about what the commits would. The last member may still be applying.
    const expectedMs = clock.now() - (fast.proposals.receivedAt ?? clock.now()) + fast.timeout.slowestApplyMs;
    const delayMs = Math.min(Math.max(expectedMs, LEAST_D * maxDelayMs), MOST_D * maxDelayMs);
    const cancel = this.context.after(delayMs, () => {
      hold.expired = true;
      if (ledger.open === height) this.probation = PROBATION_BLOCKS;
    });
    const hold: Hold = { height, worthUntil: clock.now() + expectedMs, cancel, expired: false };
    this.held = hold;
    return true;
  }

  /** Call it when the open height has become final. */
  certified(certificate: Proof): void {
    const { held, context } = this;
    if (this.probation > 0 && isFastCertificate(certificate)) this.probation--;
    if (held?.height !== certificate.height || held.expired) return;
    held.cancel();
    this.lostMs = Math.max(0, this.lostMs + context.clock.now() - held.worthUntil);
    if (this.lostMs < LEAST_D * context.maxDelayMs) return;
    this.lostMs = 0;
    this.probation = PROBATION_BLOCKS;
  }
}
