import type { NodeContext } from "../context.js";
import { addVote, type Count } from "../protocols/tally.js";
import type { Value } from "../value/value.js";

/**
 * Sends and counts a run's verdicts (V1, V2). A correct node gives one per run and any two quorums share a correct
 * node, so two nodes never deliver different values, whatever the timing did to the rounds.
 */
export class Verdicts {
  private given = false;
  private readonly senders = new Set<number>();
  private readonly counts: Count<Value>[] = [];
  private readonly context: NodeContext;
  private readonly broadcast: (value: Value) => void;

  constructor(context: NodeContext, broadcast: (value: Value) => void) {
    this.context = context;
    this.broadcast = broadcast;
  }

  /** Broadcasts this node's verdict, unless it has given one (V1). */
  give(value: Value): void {
    if (this.given) return;
    this.given = true;
    this.broadcast(value);
  }

  /** Counts a verdict, and tells whether its value is now to be delivered (V2). */
  receive(from: number, value: Value): boolean {
    if (this.senders.has(from)) {
      this.context.drop("duplicate");
      return false;
    }
    this.senders.add(from);
    const { count } = addVote(this.counts, value);
    // Whoever delivers has heard f+1 correct nodes, so by this everybody follows within 2d.
    if (count >= this.context.quorums.oneCorrect) this.give(value);
    return count >= this.context.quorums.quorum;
  }
}
