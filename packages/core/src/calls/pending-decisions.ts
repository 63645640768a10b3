import type { NodeContext } from "../context.js";
import { type Label, runIdOf } from "../initiation/label.js";
import type { Progress } from "../instances/instances.js";
import type { Merges } from "../instances/merges.js";
import type { Decision } from "../node/api.js";
import { Alarm } from "../time/alarm.js";
import { expiresAt } from "../time/expiry.js";
import { copyValue } from "../value/value.js";
import { type Call, failure } from "./call.js";

interface Follower {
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
  private readonly byLabel = new Map<string, Follower>();
  private readonly byRun = new Map<string, Set<Follower>>();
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
    const follower: Follower = {
      call,
      labelId: id,
      runId: runIdOf(label, id),
      alarm: new Alarm(this.context.clock, (time) => this.onTime(follower, time)),
      // A label that has no quorum of echoes by then will get none.
      wait: { since: now, timeout: "gateFirstMs", code: "UNDECIDED" },
    };
    this.index(follower);
    follower.alarm.ringBy(this.endOfWait(follower, now));
  }

  joined(id: string, now: number): void {
    const follower = this.byLabel.get(id);
    if (follower !== undefined) this.awaitRun(follower, now);
  }

  gateEnded(id: string, result: "opened" | "DECLINED" | "UNDECIDED", now: number): void {
    const follower = this.byLabel.get(id);
    if (follower === undefined) return;
    if (!follower.call.merge) {
      if (result !== "opened") this.fail(follower, result);
    } else if (result === "opened" || this.merges.absorbs(follower.runId, now)) this.follow(follower, now);
    else {
      // Another member's gate may have opened elsewhere, and then it opens here within 2d.
      follower.wait = { since: now, timeout: "echoWindowMs", code: result };
      follower.alarm.ringBy(this.endOfWait(follower, now));
    }
  }

  lost(runId: string): void {
    for (const follower of this.byRun.get(runId) ?? []) this.fail(follower, "UNDECIDED");
  }

  decided(decision: Decision): void {
    for (const follower of this.byRun.get(decision.id) ?? []) this.remove(follower).resolve(decision);
    this.announce(decision);
  }

  /** L4: the indexes are made afresh, since an entry under the wrong key would never be removed. */
  sweep(): void {
    const pendingDecisions = new Set(this.byLabel.values());
    this.byLabel.clear();
    this.byRun.clear();
    for (const follower of pendingDecisions) {
      this.index(follower);
      follower.alarm.ringNow();
    }
  }

  close(): void {
    for (const follower of this.byLabel.values()) this.remove(follower).reject(failure("CLOSED"));
  }

  private onTime(follower: Follower, now: number): void {
    const dueAt = this.endOfWait(follower, now);
    if (dueAt > now) follower.alarm.ringBy(dueAt);
    else this.follow(follower, now);
  }

  private endOfWait({ wait }: Follower, now: number): number {
    return expiresAt(wait.since, this.context.timeouts[wait.timeout], now);
  }

  /** Answers from the merged run, if this node holds one. */
  private follow(follower: Follower, now: number): void {
    const outcome = this.merges.outcomeOf(follower.runId, now);
    if (outcome === undefined) this.fail(follower, follower.wait.code);
    else if (outcome === "undecided") this.fail(follower, "UNDECIDED");
    else if (outcome === "open") this.awaitRun(follower, now);
    else {
      const { initiator, value } = outcome;
      const { runId: id, call } = follower;
      this.remove(follower).resolve({ id, initiator, subject: call.subject, value: copyValue(value) });
    }
  }

  /** Every run ends and says so. This wait runs out only if memory is corrupt. */
  private awaitRun(follower: Follower, now: number): void {
    follower.wait = { since: now, timeout: "decisionMs", code: "UNDECIDED" };
    follower.alarm.ringBy(this.endOfWait(follower, now));
  }

  private fail(follower: Follower, code: "DECLINED" | "UNDECIDED"): void {
    this.remove(follower).reject(failure(code));
  }

  private index(follower: Follower): void {
    this.byLabel.set(follower.labelId, follower);
    this.byRun.set(follower.runId, (this.byRun.get(follower.runId) ?? new Set()).add(follower));
  }

  private remove(follower: Follower): Call {
    follower.alarm.stop();
    this.byLabel.delete(follower.labelId);
    const others = this.byRun.get(follower.runId);
    others?.delete(follower);
    if (others?.size === 0) this.byRun.delete(follower.runId);
    return follower.call;
  }
}
