import { defineProtocol, multiValued, type Protocol, parallel, type RunContext, type Steps } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import { digestOf, type Proof, type Proposal } from "../block.js";
import { MAX_BATCH_BYTES } from "../limits.js";
import type { Header, Offer } from "../messages.js";
import type { World } from "../world.js";

/** A replica's part in one run. */
export interface Seat {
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
export function blockProtocol(world: World, seatFor: (context: RunContext) => Seat): Protocol<null, Proposal> {
  const { n } = world.quorums;
  // A lock has a digest and a signature per member. The rest is field names and numbers.
  const maxHeaderBytes = 256 + 128 * n;
  // An agreed header is a correct member's, unless more than f are faulty or a run's memory was corrupted.
  const checked = (header: unknown): Header | null => tryParse(world.schemas.header, header) ?? null;
  const agree = multiValued<Header | null>({ maxValueBytes: maxHeaderBytes });

  return defineProtocol<null, Proposal, Offer>({
    rounds: (cluster) => 1 + agree.rounds(cluster),
    maxBytes: MAX_BATCH_BYTES + (n + 1) * (maxHeaderBytes + 8),
    message: world.schemas.offer,
    *run(_input, context, decide) {
      const seat = seatFor(context);
      const offers = yield { all: seat.offer };

      const headers: (Header | null)[] = [];
      let open = n;
      const agreements = context.members.map((name, member) =>
        agree.run(headerOf(offers.get(name), seat), context, (header) => {
          headers[member] = checked(header);
          if (--open > 0) return;
          const proposal = proposalOf(headers);
          decide(proposal);
          seat.decided(proposal);
        }),
      );
      return proposalOf((yield* watched(parallel(agreements), seat)).map(checked));
    },
  });
}

/** An empty offer counts as none, so that members who heard an idle one and members who did not have equal inputs. */
function headerOf(offer: Offer | undefined, seat: Seat): Header | null {
  if (offer === undefined) return null;
  const { batch, lock } = offer;
  if (lock !== null && !seat.isValid(lock)) return null;
  if (batch === null) return lock && { digest: null, lock };
  const digest = digestOf(batch);
  seat.hold(digest, batch);
  return { digest, lock };
}

/** The newest lock's block may be final somewhere, so it goes before any new one. */
function proposalOf(headers: readonly (Header | null)[]): Proposal {
  const [lock] = headers.flatMap((header) => header?.lock ?? []).sort((a, b) => b.attempt - a.attempt);
  if (lock !== undefined) return { block: lock.block, lock };
  return { block: headers.map((header) => header?.digest ?? null), lock: null };
}

/** T1: the node tells only an initiator that a run has stalled, so the others watch the rounds go by. */
function* watched<Output>(steps: Steps<Output>, seat: Seat): Steps<Output> {
  for (let next = steps.next(); ; next = steps.next(yield next.value)) {
    seat.roundClosed();
    if (next.done) return next.value;
  }
}
