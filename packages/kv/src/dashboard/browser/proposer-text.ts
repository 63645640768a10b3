// The words for proposers and their blocks, which the page, the log, the commands and the demo share.
import { count } from "./format.js";
import type { BlockCounts, BlockPath, Replacement } from "./wire.js";

/** Each completes "The block became final". */
export const PATH_TEXTS: Readonly<Record<BlockPath, string>> = {
  oneRound: "after one round of votes",
  twoRounds: "after two rounds of votes",
  run: "through a run",
};

/** In the order of `PATH_TEXTS`, which is the quickest first. */
export const PATHS = Object.keys(PATH_TEXTS) as readonly BlockPath[];

const REPLACEMENT_CAUSES: Readonly<Record<Replacement["reason"], string>> = {
  overdue: "a write waited too long for it",
  unreachable: "it could not be reached",
  invalid: "it proposed a block that breaks the rules",
  unfinished: "its last block needed a run to become final",
  disabled: "the fast path was turned off",
  others: "other members gave up on it, or this one was not running",
};

export function describeProposer(proposer: string | null): string {
  return proposer === null ? "There is no proposer until a run names one." : `The proposer is ${proposer}.`;
}

export function describeReplacement({ height, proposer, successor, reason }: Replacement): string {
  const next = successor === proposer ? `${proposer} again` : (successor ?? "no successor");
  const cause = REPLACEMENT_CAUSES[reason];
  return `A run replaced the proposer ${proposer} at block ${count(height)}, because ${cause}. It named ${next}.`;
}

/** Such as "90 after one round of votes and 2 through a run". Empty if there are none. */
export function describeBlocks(blocks: BlockCounts): string {
  const parts = PATHS.filter((path) => blocks[path] > 0).map((path) => `${count(blocks[path])} ${PATH_TEXTS[path]}`);
  return new Intl.ListFormat("en-GB").format(parts);
}
