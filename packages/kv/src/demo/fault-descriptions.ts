// How the demo puts things, for someone who has never heard of the protocol.
import { FAST_PACE, type Fault, type Notice } from "./browser/wire.js";
import type { DemoReplica } from "./demo-replica.js";

const LIST = new Intl.ListFormat("en-GB");

interface FaultText {
  /** What the replica then is. */
  readonly state: string;
  done(who: string): string;
  undone(who: string): string;
}

export const FAULT_TEXTS: Readonly<Record<Fault, FaultText>> = {
  kill: {
    state: "dead",
    done: (who) => `Killed ${who} with SIGKILL.`,
    undone: (who) => `Started ${who} again, on whatever had reached the disk.`,
  },
  freeze: {
    state: "frozen",
    done: (who) => `Froze ${who} with SIGSTOP: the connections stay open, and nothing answers.`,
    undone: (who) => `Thawed ${who}.`,
  },
  partition: {
    state: "cut off",
    done: (who) => `Cut ${who} off from the rest. Every message across the cut is lost.`,
    undone: (who) => `Reconnected ${who}.`,
  },
  jump: {
    state: "an hour ahead",
    done: (who) =>
      `Set the wall clock of ${who} an hour ahead. No rule reads a wall clock, so this is no fault at all.`,
    undone: (who) => `Set the wall clock of ${who} back by an hour.`,
  },
  fast: {
    state: "running fast",
    done: (who) => `Made the timers of ${who} run ${FAST_PACE} times too fast.`,
    undone: (who) => `Slowed the timers of ${who} to the true pace. Nobody resets the clock: it stays ahead.`,
  },
  lie: {
    state: "lying",
    done: (who) => `Made ${who} lie: a different proposal for each peer, false verdicts, double votes and forged ones.`,
    undone: (who) => `Made ${who} honest again.`,
  },
  censor: {
    state: "censoring",
    done: (who) => `Made ${who} censor: a block that it proposes leaves out the writes that the others took.`,
    undone: (who) => `Made ${who} stop censoring.`,
  },
};

export function namesOf(replicas: readonly DemoReplica[]): string {
  return LIST.format(replicas.map(({ name }) => name));
}

/** Such as "n3 is dead and n4 is lying". Empty if nothing is wrong. */
export function faultsOf(replicas: readonly DemoReplica[]): string {
  const byState = new Map<string, DemoReplica[]>();
  for (const replica of replicas) {
    const state = stateOf(replica);
    if (state) byState.set(state, [...(byState.get(state) ?? []), replica]);
  }
  return LIST.format([...byState].map(([state, all]) => `${namesOf(all)} ${all.length > 1 ? "are" : "is"} ${state}`));
}

/** `revision` is the last that was acknowledged before the replica was asked. */
export function conditionOf(replica: DemoReplica, revision: number): Notice {
  const state = stateOf(replica);
  if (state) return { tone: replica.faults.size === 1 && replica.faults.has("jump") ? "warn" : "bad", text: state };
  if (!replica.answers) return { tone: "warn", text: "no answer" };
  if (replica.role === "retiree") return { tone: "plain", text: "retired" };
  if (replica.role === "learner") return { tone: "warn", text: "catching up" };
  if ((replica.status?.revision ?? -1) < revision) return { tone: "warn", text: "catching up" };
  return replica.isReady ? { tone: "good", text: "in step" } : { tone: "warn", text: "waiting" };
}

function stateOf({ faults, isForeign }: DemoReplica): string {
  if (faults.has("kill")) return isForeign ? "" : FAULT_TEXTS.kill.state;
  return LIST.format([...faults].map((fault) => FAULT_TEXTS[fault].state));
}
