import {
  defineProtocol,
  multiValued,
  type Protocol,
  parallel,
  quorumsOf,
  type RunContext,
  type Steps,
} from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { digestOf, type JustifiedChange, type Proof, type Proposal, type Report } from "../block.js";
import { MAX_BATCH_BYTES, MAX_CONFIGURATION_BYTES } from "../limits.js";
import { type Header, type Offer, schemasFor } from "../messages.js";
import { chooseBlock } from "./choice.js";

/** A replica's part in one run. */
export interface Participant {
  readonly height: number;
  readonly offer: Offer;
  /** Whether `lock` is of the run's height and truly signed. */
  isValid(lock: Proof): boolean;
  isValidReport(member: number, report: Report): boolean;
  isJustified(change: JustifiedChange): boolean;
  /** Keeps a batch whose header this replica is about to back. */
  hold(digest: Uint8Array, batch: Uint8Array): void;
  roundClosed(): void;
  /** This replica's own output, which the run has yet to deliver (A6). */
  decided(proposal: Proposal): void;
}

/** The part of a replica that has yet to enter the run's epoch. It only helps the others through the rounds. */
export const bystander: Participant = {
  height: 0,
  offer: { batch: null, lock: null },
  isValid: () => false,
  isValidReport: () => false,
  isJustified: () => false,
  hold() {},
  roundClosed() {},
  decided() {},
};

/**
 * Every member sends its batch and its lock, and then all agree on each member's header (A4). What is agreed is some
 * correct member's input, which came to it over the author's own link. So a header needs no signature, and its batch
 * has a correct holder.
 */
export function blockProtocol(
  n: number,
  participantIn: (runContext: RunContext) => Participant,
): Protocol<null, Proposal> {
  const context = { quorums: quorumsOf(n), schemas: schemasFor(quorumsOf(n)) };
  // Per member, a lock has a digest, a height and a signature, and a report the first two. The rest is small.
  const maxOrdinaryBytes = 512 + 160 * n;
  // A change is in the header or in its lock, and has a signature of each of the next voters.
  const maxHeaderBytes = maxOrdinaryBytes + MAX_CONFIGURATION_BYTES + 72 * (n + 2);
  // An agreed header is a correct member's, unless more than f are faulty or a run's memory was corrupted.
  const checked = (header: unknown): Header | null => tryParse(context.schemas.header, header) ?? null;
  const agree = multiValued<Header | null>({ maxValueBytes: maxHeaderBytes });

  return defineProtocol<null, Proposal, Offer>({
    rounds: (cluster) => 1 + agree.rounds(cluster),
    maxBytes: MAX_BATCH_BYTES + (n + 1) * (maxHeaderBytes + 8),
    message: context.schemas.offer,
    *run(_input, runContext, decide) {
      const participant = participantIn(runContext);
      const offers = yield { all: participant.offer };

      const choose = (agreed: readonly (Header | null)[]): Proposal =>
        chooseBlock(agreed, participant.height, context.quorums);
      const headers: (Header | null)[] = [];
      let open = n;
      const agreements = runContext.members.map((name, member) =>
        agree.run(headerOf(member, offers.get(name), participant), runContext, (header) => {
          headers[member] = checked(header);
          if (--open > 0) return;
          const proposal = choose(headers);
          decide(proposal);
          participant.decided(proposal);
        }),
      );
      return choose((yield* watched(parallel(agreements), participant)).map(checked));
    },
  });
}

/** An empty offer counts as none, so that members who heard an idle one and members who did not have equal inputs. */
function headerOf(member: number, offer: Offer | undefined, participant: Participant): Header | null {
  if (offer === undefined) return null;
  const { batch, ...standing } = offer;
  const { lock, report, candidacy, change } = standing;
  if (lock !== null && !participant.isValid(lock)) return null;
  if (report !== undefined && !participant.isValidReport(member, report)) return null;
  if (change !== undefined && (lock !== null || !participant.isJustified(change))) return null;
  if (batch === null) return lock || report || candidacy || change ? { digest: null, ...standing } : null;
  const digest = digestOf(batch);
  participant.hold(digest, batch);
  return { digest, ...standing };
}

/** The node tells only an initiator that a run has stalled, so the others watch the rounds go by (T1). */
function* watched<Output>(steps: Steps<Output>, participant: Participant): Steps<Output> {
  for (let next = steps.next(); ; next = steps.next(yield next.value)) {
    participant.roundClosed();
    if (next.done) return next.value;
  }
}
