import type { NodeContext } from "../context.js";
import { type Label, runIdOf } from "../initiation/label.js";
import type { Progress } from "../instances/instances.js";
import type { Merges } from "../instances/merges.js";
import type { Decision } from "../node/api.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";
import { copyValue } from "../value/value.js";
import { type Call, failure } from "./call.js";

interface PendingCall {
  readonly call: Call;
  readonly labelId: string;
  readonly runId: string;
  readonly alarm: Alarm;
  /** The current wait, and the answer if it ends with no run to follow. */
  wait: { readonly since: number; readonly timeout: Wait; readonly code: "DECLINED" | "UNDECIDED" };
}

/** Named, not stored as a duration, which corrupt memory could stretch without end. */
type Wait = "gateFirstMs" | "echoWindowMs" | "decisionMs";

/** Follows this node's own initiations, and answers each call as soon as its fate is known (R4, G3). */
export class PendingDecisions implements Progress {
  private readonly byLabel = new Map<string, PendingCall>();
  private readonly byRun = new Map<string, Set<PendingCall>>();
  private readonly context: NodeContext;
  private readonly merges: Merges;
  private readonly announce: (decision: Decision) => void;

  /** `announce` gets every decision, whoever initiated. */
  constructor(context: NodeContext, merges: Merges, announce: (decision: Decision) => void) {
    this.announce = announce;
    this.context = context;
    this.merges = merges;
  }

  add(call: Call, id: string, label: Label, now: number): void {
    const pending: PendingCall = {
      call,
      labelId: id,
      runId: runIdOf(label, id),
      alarm: new Alarm(this.context.clock, (time) => this.onTime(pending, time)),
      // A label that has no quorum of echoes by then will get none.
      wait: { since: now, timeout: "gateFirstMs", code: "UNDECIDED" },
    };
    this.index(pending);
    pending.alarm.ringBy(this.endOfWait(pending, now));
  }

  joined(id: string, now: number): void {
    const pending = this.byLabel.get(id);
    if (pending !== undefined) this.awaitRun(pending, now);
  }

  gateEnded(id: string, result: "opened" | "DECLINED" | "UNDECIDED", now: number): void {
    const pending = this.byLabel.get(id);
    if (pending === undefined) return;
    if (!pending.call.merge) {
      if (result !== "opened") this.fail(pending, result);
    } else if (result === "opened" || this.merges.absorbs(pending.runId, now)) this.answerFromMergedRun(pending, now);
    else {
      // Another member's gate may have opened elsewhere, and then it opens here within 2d.
      pending.wait = { since: now, timeout: "echoWindowMs", code: result };
      pending.alarm.ringBy(this.endOfWait(pending, now));
    }
  }

  lost(runId: string): void {
    for (const pending of this.byRun.get(runId) ?? []) this.fail(pending, "UNDECIDED");
  }

  decided(decision: Decision): void {
    for (const pending of this.byRun.get(decision.id) ?? []) this.remove(pending).resolve(decision);
    this.announce(decision);
  }

  /** The indexes are made afresh, since an entry under the wrong key would never be removed (L4). */
  sweep(): void {
    const calls = new Set(this.byLabel.values());
    this.byLabel.clear();
    this.byRun.clear();
    for (const pending of calls) {
      this.index(pending);
      pending.alarm.ringNow();
    }
  }

  close(): void {
    for (const pending of this.byLabel.values()) this.remove(pending).reject(failure("CLOSED"));
  }

  private onTime(pending: PendingCall, now: number): void {
    const dueAt = this.endOfWait(pending, now);
    if (dueAt > now) pending.alarm.ringBy(dueAt);
    else this.answerFromMergedRun(pending, now);
  }

  private endOfWait({ wait }: PendingCall, now: number): number {
    return expiresAt(wait.since, this.context.timeouts[wait.timeout], now);
  }

  /** Answers from the merged run, if this node holds one. */
  private answerFromMergedRun(pending: PendingCall, now: number): void {
    const outcome = this.merges.outcomeOf(pending.runId, now);
    if (outcome === undefined) this.fail(pending, pending.wait.code);
    else if (outcome === "undecided") this.fail(pending, "UNDECIDED");
    else if (outcome === "open") this.awaitRun(pending, now);
    else {
      const { initiator, value } = outcome;
      const { runId: id, call } = pending;
      this.remove(pending).resolve({ id, initiator, subject: call.subject, value: copyValue(value) });
    }
  }

  /** Every run ends and says so. This wait runs out only if memory is corrupt. */
  private awaitRun(pending: PendingCall, now: number): void {
    pending.wait = { since: now, timeout: "decisionMs", code: "UNDECIDED" };
    pending.alarm.ringBy(this.endOfWait(pending, now));
  }

  private fail(pending: PendingCall, code: "DECLINED" | "UNDECIDED"): void {
    this.remove(pending).reject(failure(code, code === "UNDECIDED" ? this.context.links : undefined));
  }

  private index(pending: PendingCall): void {
    this.byLabel.set(pending.labelId, pending);
    this.byRun.set(pending.runId, (this.byRun.get(pending.runId) ?? new Set()).add(pending));
  }

  private remove(pending: PendingCall): Call {
    pending.alarm.stop();
    this.byLabel.delete(pending.labelId);
    const others = this.byRun.get(pending.runId);
    others?.delete(pending);
    if (others?.size === 0) this.byRun.delete(pending.runId);
    return pending.call;
  }
}
