import type { Runs } from "../agree/runs.js";
import type { Peers } from "../exchange/peers.js";
import type { World } from "../world.js";
import type { Outbox } from "./outbox.js";
import type { Voter } from "./voter.js";

/** What the change of attempts works with. */
export interface TimeoutParts {
  readonly voter: Voter;
  readonly outbox: Outbox;
  readonly peers: Peers;
  readonly runs: Runs;
}

/**
 * T1 and T2: moves from one attempt to the next (S7). A member's timeouts are one number that only rises, so its latest
 * status says all, whatever was lost before, and no proof need be kept or passed on.
 */
export function changeAttempt(world: World, { voter, outbox, peers, runs }: TimeoutParts): void {
  const { quorum, oneCorrect } = world.quorums;
  runs.enterLatest();
  const run = runs.current;
  if (run !== undefined && world.waited("progress", run.progressAt)) voter.giveUpBelow(run.attempt + 1);

  const timeouts = [outbox.timeouts, ...peers.timeoutsAt(voter.ballot.height)].sort((a, b) => b - a);
  // One of these is correct, so the faulty cannot run the number away.
  voter.giveUpBelow(timeouts[oneCorrect - 1] ?? 0);
  // f+1 of these are correct, so every correct member will join them and follow.
  voter.enter(timeouts[quorum - 1] ?? 0);
}
