import type { Replica, ReplicaStatus, TransferReason } from "@nic/replica";
import type { MeshEvent } from "@nic/transport-ws";
import type { Logger } from "pino";
import { describeProgress, TRANSFER_CAUSES } from "../transfer-words.js";

const POLL_MS = 100;
const PROGRESS_MS = 3000;
const STALLED_MS = 2000;
const MAX_EARLY_EVENTS = 256;

/**
 * Logs each change of a member's state. It says nothing before `open`, so that a start that fails prints its cause
 * and nothing else.
 */
export class Journal {
  private readonly log: Logger;
  private early: MeshEvent[] | undefined = [];
  private readonly conditions = new Set<string>();
  private poll: NodeJS.Timeout | undefined;
  private unsubscribe: (() => void) | undefined;
  /** While a transfer is known to run: its reason, and when it was last mentioned. */
  private transfer: { readonly reason: string; saidAt: number } | undefined;

  constructor(log: Logger) {
    this.log = log;
  }

  meshEvent(event: MeshEvent): void {
    if (this.early) {
      if (this.early.length < MAX_EARLY_EVENTS) this.early.push(event);
      return;
    }
    const level = event.type === "up" ? "info" : event.type === "subscriber-error" ? "error" : "warn";
    this.log[level]({ event: `peer-${event.type}`, peer: event.peer }, event.message);
  }

  open(replica: Pick<Replica, "status" | "on">): void {
    const early = this.early ?? [];
    this.early = undefined;
    for (const event of early) this.meshEvent(event);

    // This is an event, so even a transfer that fits between two polls is logged, with its reason.
    this.unsubscribe = replica.on("restored", ({ height, reason }) => {
      if (reason !== this.transfer?.reason) this.transferStarted(reason);
      this.log.info({ event: "transfer-done", height }, `Took over the others' state at height ${height}.`);
      this.transfer = undefined;
    });

    let wasReady = false;
    this.poll = setInterval(() => {
      const status = replica.status();
      const { ready, height, peers } = status;
      this.followTransfer(status.transfer);
      this.followDisk(status);
      if (ready === wasReady) return;
      wasReady = ready;
      const unreachable = peers.filter((peer) => !peer.reachable).map((peer) => peer.name);
      if (ready) this.log.info({ event: "ready", height, unreachable }, "Ready to commit.");
      else this.log.warn({ event: "not-ready", height, unreachable }, "Cannot commit for now.");
    }, POLL_MS);
  }

  close(): void {
    clearInterval(this.poll);
    this.unsubscribe?.();
  }

  private followDisk({ voting, certifiedHeight, stalledMs }: ReplicaStatus): void {
    if (this.enters("stalled", stalledMs >= STALLED_MS)) {
      this.log.warn({ event: "disk-stalled" }, `The disk has taken more than ${STALLED_MS} ms over one write.`);
    }
    if (this.enters("barred", !voting && certifiedHeight > 0)) {
      const wait = "It votes once the others have answered and made another block without it.";
      this.log.warn({ event: "not-voting" }, `The data directory is new or a copy, so votes may be forgotten. ${wait}`);
    }
  }

  /** Whether `condition` has begun to hold since the last poll. */
  private enters(condition: string, holds: boolean): boolean {
    const held = this.conditions.delete(condition);
    if (holds) this.conditions.add(condition);
    return holds && !held;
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
