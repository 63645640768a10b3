import type { Distrust } from "@nic/core";
import type { Replica, ReplicaStatus, TransferReason } from "@nic/replica";
import type { Mesh, MeshEvent } from "@nic/transport-ws";
import type { Logger } from "pino";
import { DISTRUST_CAUSES, describeProgress, TRANSFER_CAUSES } from "../output/member-state.js";
import { LogThrottle } from "./log-throttle.js";
import { MembershipLogger } from "./membership-logger.js";
import { onPoll, POLL_INTERVAL_MS } from "./metrics/poll-timer.js";
import { ProposerLogger } from "./proposer-logger.js";

const PROGRESS_MS = 3000;
const STALLED_MS = 2000;
const MAX_EARLY_EVENTS = 256;

/**
 * Logs each change of a member's state. It says nothing before `open`, so that a start that fails prints its cause
 * and nothing else.
 */
export class EventLogger {
  private readonly log: Logger;
  private readonly throttle: LogThrottle;
  private readonly maxDelayMs: number;
  private early: MeshEvent[] | undefined = [];
  private readonly conditions = new Set<string>();
  /** The peers whose last line said that they are trusted. */
  private readonly trusted = new Set<string>();
  private members: MembershipLogger | undefined;
  private stops: readonly (() => void)[] = [];
  /** While a transfer is known to run: its reason, and when it was last mentioned. */
  private transfer: { readonly reason: string; saidAt: number } | undefined;

  constructor(log: Logger, maxDelayMs: number) {
    this.log = log;
    this.throttle = new LogThrottle(log);
    this.maxDelayMs = maxDelayMs;
  }

  meshEvent(event: MeshEvent): void {
    if (this.early) {
      if (this.early.length < MAX_EARLY_EVENTS) this.early.push(event);
      return;
    }
    const { type, message } = event;
    const peer = event.peer && this.members?.nameOf(event.peer);
    const fields = { event: `peer-${type}`, peer };
    // The mesh itself tells of each refusal only once.
    if (type === "refused") this.log.warn({ ...fields, reason: event.reason }, message);
    else if (type === "subscriber-error") {
      this.throttle.say("errors", { level: "error", fields: { ...fields, err: event.error }, message });
    } else this.throttle.say(`the link to ${peer}`, { level: type === "up" ? "info" : "warn", fields, message });
  }

  open(replica: Pick<Replica, "status" | "on" | "membership">, mesh: Pick<Mesh, "status">): void {
    const members = new MembershipLogger(this.log, this.throttle, replica, mesh);
    this.members = members;
    const early = this.early ?? [];
    this.early = undefined;
    for (const event of early) this.meshEvent(event);

    const proposers = new ProposerLogger(this.throttle);
    // These are events, so even what fits between two polls is logged, with its reason.
    this.stops = [
      replica.on("restored", ({ height, reason }) => {
        if (reason !== this.transfer?.reason) this.transferStarted(reason);
        this.log.info({ event: "transfer-done", height }, `Took over the others' state at height ${height}.`);
        this.transfer = undefined;
      }),
      replica.on("trace", (trace) => {
        if (trace.type === "distrusted") this.trustLost(trace.peer, trace.reason);
        else if (trace.type === "approved") members.approved();
        else proposers.trace(trace);
      }),
      replica.on("configuration", () => {
        members.epochBegan();
        const trusted = replica.status().peers.flatMap(({ name, trusted }) => (trusted ? name : []));
        for (const peer of this.trusted) if (!trusted.includes(peer)) this.trusted.delete(peer);
      }),
      onPoll((lateMs) => {
        const status = replica.status();
        this.throttle.release();
        if (lateMs > Math.max(this.maxDelayMs, POLL_INTERVAL_MS)) this.paused(Math.round(lateMs));
        this.followTransfer(status.transfer);
        this.followDisk(status);
        // A learner or a retiree never votes or commits, and the line for its epoch has said so.
        if (members.isVoter) this.followVoting(status);
        this.followTrust(status);
        if (members.isVoter) this.followReadiness(status);
        members.poll();
        proposers.poll(status.proposer);
      }),
    ];
  }

  close(): void {
    for (const stop of this.stops) stop();
  }

  /** Without this line, a member that was paused would seem to blame all its peers for being late. */
  private paused(pausedMs: number): void {
    const message = `This process stood still for at least ${pausedMs} ms, and maxDelayMs is ${this.maxDelayMs}.`;
    this.throttle.say("pauses", { level: "warn", fields: { event: "paused", pausedMs }, message });
  }

  private trustLost(peer: string, reason: Distrust): void {
    if (!this.trusted.delete(peer)) return;
    const message = `No longer trusts "${peer}": ${DISTRUST_CAUSES[reason]}.`;
    this.throttle.say(`trust in ${peer}`, { level: "warn", fields: { event: "trust-lost", peer, reason }, message });
  }

  private followTrust({ peers }: ReplicaStatus): void {
    for (const { name: peer, trusted, lostTrust } of peers) {
      if (!trusted || this.trusted.has(peer)) continue;
      this.trusted.add(peer);
      const [event, message] = lostTrust
        ? ["trust-regained", `Trusts "${peer}" again.`]
        : ["trust-gained", `Trusts "${peer}".`];
      this.throttle.say(`trust in ${peer}`, { level: "info", fields: { event, peer }, message });
    }
  }

  private followReadiness({ ready, height, peers }: ReplicaStatus): void {
    if (!this.changes("ready", ready)) return;
    const unreachable = peers.filter((peer) => !peer.reachable).map((peer) => peer.name);
    const without = unreachable.length > 0 ? ` Unreachable: ${unreachable.join(", ")}.` : "";
    this.throttle.say("readiness", {
      level: ready ? "info" : "warn",
      fields: { event: ready ? "ready" : "not-ready", height, unreachable },
      message: `${ready ? "Ready to commit" : "Cannot commit for now"}, at height ${height}.${without}`,
    });
  }

  private followDisk({ stalledMs }: ReplicaStatus): void {
    const stalled = stalledMs >= STALLED_MS;
    if (this.changes("stalled", stalled)) {
      const [level, event, message] = stalled
        ? (["warn", "disk-stalled", `The disk has taken more than ${STALLED_MS} ms over one write.`] as const)
        : (["info", "disk-resumed", "The disk has finished that write."] as const);
      this.throttle.say("the disk", { level, fields: { event }, message });
    }
  }

  private followVoting({ voting, certifiedHeight }: ReplicaStatus): void {
    if (!this.changes("barred", !voting && certifiedHeight > 0)) return;
    if (voting) this.log.info({ event: "voting" }, "Votes from now on.");
    else {
      const wait = "It votes once the others have answered and made another block without it.";
      this.log.warn({ event: "not-voting" }, `The data directory is new or a copy, so votes may be forgotten. ${wait}`);
    }
  }

  /** Whether `condition` has begun or ceased to hold since the last poll. */
  private changes(condition: string, holds: boolean): boolean {
    const held = this.conditions.delete(condition);
    if (holds) this.conditions.add(condition);
    return holds !== held;
  }

  private transferStarted(reason: TransferReason): void {
    this.log.warn({ event: "transfer-started", reason }, `Fetching the state, because ${TRANSFER_CAUSES[reason]}.`);
    this.transfer = { reason, saidAt: performance.now() };
  }

  private followTransfer(transfer: ReplicaStatus["transfer"]): void {
    const now = performance.now();
    if (!transfer) {
      if (this.transfer) this.log.info({ event: "transfer-dropped" }, "No longer needs the others' state.");
      this.transfer = undefined;
    } else if (transfer.reason !== this.transfer?.reason) {
      this.transferStarted(transfer.reason);
    } else if (now - this.transfer.saidAt >= PROGRESS_MS) {
      this.log.info({ event: "transfer-progress", ...transfer }, `Fetching the state: ${describeProgress(transfer)}.`);
      this.transfer.saidAt = now;
    }
  }
}
