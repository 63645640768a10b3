import { type Replica, ReplicaError, type ReplicaErrorCode } from "@nic/replica";
import type { Mesh, MeshEvent } from "@nic/transport-ws";
import type { Logger } from "pino";
import { EventLogger } from "./event-logger.js";

/** The log's event for each error after which the replica goes on. */
const WARNINGS: Partial<Record<ReplicaErrorCode, string>> = {
  // Once it runs, a replica has this code only for a peer that says it has another `fastPath`.
  INVALID_CONFIG: "setting-differs",
  ROLLED_BACK: "rolled-back",
  STATES_DIFFER: "states-differ",
};

/** Where a member that has just started can be found. */
export interface Start {
  readonly replica: Replica;
  readonly http: string | undefined;
  readonly mesh: Pick<Mesh, "status">;
  readonly data: string;
}

/** All that a member logs. */
export class MemberLog {
  private readonly events: EventLogger;

  constructor(
    private readonly log: Logger,
    maxDelayMs: number,
  ) {
    this.events = new EventLogger(log, maxDelayMs);
  }

  meshEvent(event: MeshEvent): void {
    this.events.meshEvent(event);
  }

  started({ replica, http, mesh: transport, data }: Start): void {
    const mesh = transport.status().listening;
    const { name, height } = replica.status();
    const role = http === undefined ? `Running as ${name}` : `Serving ${http} as ${name}`;
    const links = mesh === undefined ? "" : `the mesh on ${mesh} and `;
    this.log.info({ event: "started", http, mesh, data, height }, `${role}, with ${links}height ${height} in ${data}.`);
    this.events.open(replica, transport);
  }

  /** An error after which the replica goes on. */
  replicaError(error: Error): void {
    // That a wait is held up by refused links: each refusal has been logged already.
    if (error instanceof ReplicaError && error.code === "UNAVAILABLE") return;
    const event = error instanceof ReplicaError ? WARNINGS[error.code] : undefined;
    if (event === undefined) this.bug(error);
    else this.log.error({ event }, error.message);
  }

  /** Something about the cluster file or about joining, for the operator to look at. */
  notice(event: "joining" | "chain-unavailable" | "file-edited" | "file-unwritten", message: string): void {
    this.log[event === "joining" ? "info" : "warn"]({ event }, message);
  }

  bug(error: Error): void {
    this.log.error({ event: "bug", err: error }, error.message);
  }

  halted(error: Error): void {
    this.log.error({ event: "halted" }, error.message);
  }

  stopped(): void {
    this.log.info({ event: "stopped" }, "Stopped.");
  }

  /** Stops following the member's state. */
  close(): void {
    this.events.close();
  }
}
