import { InitiationQueue } from "../calls/initiation-queue.js";
import { PendingDecisions } from "../calls/pending-decisions.js";
import type { NodeContext } from "../context.js";
import { BeaconTimer } from "../estimates/beacon-timer.js";
import { Estimates } from "../estimates/estimates.js";
import { FailureDetector } from "../estimates/failure-detector.js";
import { Admission } from "../initiation/admission.js";
import { Echoer } from "../initiation/echoer.js";
import { LabelIds } from "../initiation/label.js";
import { Instances } from "../instances/instances.js";
import { Merges } from "../instances/merges.js";
import type { Message } from "../messages.js";
import type { Decision } from "./api.js";
import type { Config } from "./options.js";

/** The protocol's whole state, wired together: checked messages go in, and messages and decisions come out. */
export class NodeEngine {
  readonly estimates: Estimates;
  readonly failureDetector: FailureDetector;
  readonly instances: Instances;
  readonly initiationQueue: InitiationQueue;
  readonly pendingDecisions: PendingDecisions;
  readonly beaconTimer: BeaconTimer;
  private readonly ids = new LabelIds();
  private readonly echoer: Echoer;
  private readonly admission: Admission;
  private readonly merges: Merges;
  private readonly context: NodeContext;

  constructor(context: NodeContext, { application, gate, kinds }: Config, decided: (decision: Decision) => void) {
    this.context = context;
    this.estimates = new Estimates(context);
    this.failureDetector = new FailureDetector(context, () => this.instances.review(context.clock.now()));
    this.merges = new Merges(context.timeouts);
    this.pendingDecisions = new PendingDecisions(context, this.merges, decided);
    this.instances = new Instances(context, {
      application,
      gate,
      kinds,
      merges: this.merges,
      progress: this.pendingDecisions,
      failureDetector: this.failureDetector,
    });
    this.echoer = new Echoer(context, this.estimates, this.ids);
    this.admission = new Admission(context, this.instances);
    this.initiationQueue = new InitiationQueue(context, this.estimates, (call, label, now) =>
      this.pendingDecisions.add(call, this.ids.of(label), label, now),
    );
    this.beaconTimer = new BeaconTimer(context, (now) => this.onPeriod(now));
  }

  receive(from: number, message: Message): void {
    const now = this.context.clock.now();
    this.beaconTimer.repair(now);
    this.failureDetector.linkUp(from);
    if (message.type !== "beacon") this.failureDetector.spoke(from, now);
    switch (message.type) {
      case "beacon":
        this.estimates.receive(from, message.row, now);
        this.failureDetector.beacon(from, this.estimates.trusts(from, now), now);
        this.initiationQueue.review(now);
        break;
      case "init":
        this.echoer.receive(from, message.label, now);
        break;
      case "echo":
        this.admission.echo(from, this.ids.of(message.label), message.label, now);
        break;
      default:
        if (this.instances.receive(from, message, now)) this.admission.drag(message.id, now);
    }
  }

  /** Sends the beacon (B1). Then every table drops what has expired, and every timer is set afresh (L4). */
  private onPeriod(now: number): void {
    this.estimates.sweep(now);
    this.context.broadcast({ type: "beacon", row: this.estimates.advance(now) });
    const { ids, failureDetector, echoer, merges, admission, instances, pendingDecisions, initiationQueue } = this;
    // Each reads the clock anew: to an older reading, what the one before has just stored would lie in the future.
    for (const part of [
      ids,
      failureDetector,
      echoer,
      merges,
      admission,
      instances,
      pendingDecisions,
      initiationQueue,
    ]) {
      part.sweep(this.context.clock.now());
    }
  }
}
