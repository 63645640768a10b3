import { defineProtocol, multiValued, type Protocol, parallel, type RunContext, type Steps } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { digestOf, type Proof, type Proposal, type Report } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MAX_BATCH_BYTES } from "../limits.js";
import type { Header, Offer } from "../messages.js";
import { chooseBlock } from "./choice.js";

/** A replica's part in one run. */
export interface Participant {
  readonly height: number;
  readonly offer: Offer;
  /** Whether `lock` is of the run's height and truly signed. */
  isValid(lock: Proof): boolean;
  isValidReport(member: number, report: Report): boolean;
  /** Keeps a batch whose header this replica is about to back. */
  hold(digest: Uint8Array, batch: Uint8Array): void;
  roundClosed(): void;
  /** This replica's own output, which the run has yet to deliver (A6). */
  decided(proposal: Proposal): void;
}

/**
 * Every member sends its batch and its lock, and then all agree on each member's header (A4). What is agreed is some
 * correct member's input, which came to it over the author's own link. So a header needs no signature, and its batch
 * has a correct holder.
 */
export function blockProtocol(
  context: ReplicaContext,
  participantIn: (runContext: RunContext) => Participant,
): Protocol<null, Proposal> {
  const { n } = context.quorums;
  // Per member, a lock has a digest, a height and a signature, and a report the first two. The rest is small.
  const maxHeaderBytes = 512 + 160 * n;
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
  const { lock, report, candidacy } = standing;
  if (lock !== null && !participant.isValid(lock)) return null;
  if (report !== undefined && !participant.isValidReport(member, report)) return null;
  if (batch === null) return lock || report || candidacy ? { digest: null, ...standing } : null;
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
