import type { Runs } from "../agreement/runs.js";
import type { Peers } from "../catch-up/peers.js";
import type { ReplicaContext } from "../context.js";
import type { DurableVotes } from "./durable-votes.js";
import type { Voter } from "./voter.js";

/** What the change of attempts works with. */
export interface AttemptChangeParts {
  readonly voter: Voter;
  readonly durableVotes: DurableVotes;
  readonly peers: Peers;
  readonly runs: Runs;
}

/**
 * Moves from one attempt to the next (S7) (T1, T2). A member's timeouts are one number that only rises, so its latest
 * status says all, whatever was lost before, and no proof need be kept or passed on.
 */
export function changeAttempt(context: ReplicaContext, { voter, durableVotes, peers, runs }: AttemptChangeParts): void {
  const { quorum, oneCorrect } = context.quorums;
  runs.enterLatest();
  const run = runs.current;
  if (run !== undefined && context.waited("progress", run.progressAt)) voter.giveUpBelow(run.attempt + 1);

  const timeouts = [durableVotes.timeouts, ...peers.timeoutsAt(voter.ballot.height)].sort((a, b) => b - a);
  // One of these is correct, so the faulty cannot run the number away.
  voter.giveUpBelow(timeouts[oneCorrect - 1] ?? 0);
  // f+1 of these are correct, so every correct member will join them and follow.
  voter.enter(timeouts[quorum - 1] ?? 0);
}
