import { defineProtocol, multiValued, type Protocol, parallel, type RunContext, type Steps } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { digestOf, type Proof, type Proposal } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MAX_BATCH_BYTES } from "../limits.js";
import type { Header, Offer } from "../messages.js";

/** A replica's part in one run. */
export interface Participant {
  readonly offer: Offer;
  /** Whether `lock` is of the run's height and truly signed. */
  isValid(lock: Proof): boolean;
  /** Keeps a batch whose header this replica is about to back. */
  hold(digest: Uint8Array, batch: Uint8Array): void;
  roundClosed(): void;
  /** A6: this replica's own output, which the run has yet to deliver. */
  decided(proposal: Proposal): void;
}

/**
 * A4: every member sends its batch and its lock, and then all agree on each member's header. What is agreed is some
 * correct member's input, which came to it over the author's own link. So a header needs no signature, and its batch
 * has a correct holder.
 */
export function blockProtocol(
  context: ReplicaContext,
  participantIn: (runContext: RunContext) => Participant,
): Protocol<null, Proposal> {
  const { n } = context.quorums;
  // A lock has a digest and a signature per member. The rest is field names and numbers.
  const maxHeaderBytes = 256 + 128 * n;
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

      const headers: (Header | null)[] = [];
      let open = n;
      const agreements = runContext.members.map((name, member) =>
        agree.run(headerOf(offers.get(name), participant), runContext, (header) => {
          headers[member] = checked(header);
          if (--open > 0) return;
          const proposal = proposalOf(headers);
          decide(proposal);
          participant.decided(proposal);
        }),
      );
      return proposalOf((yield* watched(parallel(agreements), participant)).map(checked));
    },
  });
}

/** An empty offer counts as none, so that members who heard an idle one and members who did not have equal inputs. */
function headerOf(offer: Offer | undefined, participant: Participant): Header | null {
  if (offer === undefined) return null;
  const { batch, lock } = offer;
  if (lock !== null && !participant.isValid(lock)) return null;
  if (batch === null) return lock && { digest: null, lock };
  const digest = digestOf(batch);
  participant.hold(digest, batch);
  return { digest, lock };
}

/** The newest lock's block may be final somewhere, so it goes before any new one. */
function proposalOf(headers: readonly (Header | null)[]): Proposal {
  const [lock] = headers.flatMap((header) => header?.lock ?? []).sort((a, b) => b.attempt - a.attempt);
  if (lock !== undefined) return { block: lock.block, lock };
  return { block: headers.map((header) => header?.digest ?? null), lock: null };
}

/** T1: the node tells only an initiator that a run has stalled, so the others watch the rounds go by. */
function* watched<Output>(steps: Steps<Output>, participant: Participant): Steps<Output> {
  for (let next = steps.next(); ; next = steps.next(yield next.value)) {
    participant.roundClosed();
    if (next.done) return next.value;
  }
}
