import type { Replica } from "@nic/replica";
import type { MeshEvent } from "@nic/transport-ws";
import type { Logger } from "pino";

const POLL_MS = 100;
const MAX_EARLY_EVENTS = 256;

/**
 * Logs each change of a member's state. It says nothing before `open`, so that a start that fails prints its cause
 * and nothing else.
 */
export class Journal {
  private readonly log: Logger;
  private early: MeshEvent[] | undefined = [];
  private poll: NodeJS.Timeout | undefined;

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

  open(replica: Pick<Replica, "status">): void {
    const early = this.early ?? [];
    this.early = undefined;
    for (const event of early) this.meshEvent(event);

    let wasReady = false;
    this.poll = setInterval(() => {
      const { ready, height, peers } = replica.status();
      if (ready === wasReady) return;
      wasReady = ready;
      const unreachable = peers.filter((peer) => !peer.reachable).map((peer) => peer.name);
      if (ready) this.log.info({ event: "ready", height, unreachable }, "Ready to commit.");
      else this.log.warn({ event: "not-ready", height, unreachable }, "Cannot commit for now.");
    }, POLL_MS);
  }

  close(): void {
    clearInterval(this.poll);
  }
}
