import { equalValues } from "@nic/core";
import type { JustifiedChange } from "../block.js";
import type { ReplicaContext } from "../context.js";
import type { MessageOf } from "../messages.js";
import { isJustified } from "./approval.js";
import { type ApprovalParts, Approvals } from "./approvals.js";
import { isPending } from "./configuration.js";
import { Readiness, type ReadinessParts } from "./readiness.js";

/** The change that is to end this epoch. A voter that holds one offers it to every run, and shows it to the others (M3). */
export class Changes {
  readonly approvals: Approvals;
  readonly readiness: Readiness | undefined;
  /** One that a peer has shown. */
  private shown: JustifiedChange | undefined;
  private promotion: JustifiedChange | undefined;
  private announced: { readonly at: number } | undefined;
  /** The last change that passed the check. A block's is checked in several offers, and then before each vote. */
  private checked: JustifiedChange | undefined;
  private readonly context: ReplicaContext;

  constructor(context: ReplicaContext, parts: ApprovalParts & ReadinessParts) {
    this.context = context;
    this.approvals = new Approvals(context, parts);
    this.readiness = isPending(context.epoch.configuration) ? new Readiness(context, parts) : undefined;
  }

  /** An approved change goes first, since it may cancel the promotion. */
  get due(): JustifiedChange | undefined {
    return this.approvals.approved ?? this.shown ?? this.promotion;
  }

  isJustified(change: JustifiedChange): boolean {
    if (this.checked !== undefined && equalValues(change, this.checked)) return true;
    const holds = isJustified(this.context.verifier, this.context.epoch.configuration, change);
    if (holds) this.checked = change;
    else this.context.drop("badSignature");
    return holds;
  }

  receive(from: number, message: MessageOf<"approval" | "ready" | "change">): void {
    if (message.type === "approval") this.approvals.receive(message);
    else if (message.type === "ready") this.readiness?.receive(from, message.signature);
    else if (this.due === undefined && this.isJustified(message.change)) this.shown = message.change;
  }

  /** It takes f+1 voters that hold a change to end a proposer's attempt, so one that holds it keeps showing it. */
  step(): void {
    this.promotion ??= this.readiness?.promotion;
    const change = this.due;
    if (change === undefined || (this.announced && !this.context.waited("resend", this.announced.at))) return;
    this.announced = { at: this.context.clock.now() };
    this.context.broadcast({ type: "change", change });
  }

  tick(): void {
    this.approvals.tick();
    this.readiness?.tick();
  }
}
