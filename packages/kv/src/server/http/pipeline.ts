import type { ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { Problem } from "./problem.js";

/** How many requests may wait behind an earlier one, on one connection and on all together. */
export const MAX_PIPELINED = { each: 1024, all: 4096 } as const;
/** A refusal also waits until the answers before it have left. Past this many of both, a connection is cut. */
const MAX_HELD = 4 * MAX_PIPELINED.all;

interface PipelineCounts {
  waiting: number;
  refused: number;
}

/**
 * Holds back pipelined requests. Node hands over each request as soon as it has read it, and keeps only the answers in
 * order: a response gets the socket when the one before it has been sent.
 */
export class Pipelines {
  private readonly connections = new Map<Duplex, PipelineCounts>();
  private readonly all: PipelineCounts = { waiting: 0, refused: 0 };

  /** Calls `run` once `outgoing` has the socket, if it ever does. Past a limit it calls `refuse` at once instead. */
  hold(socket: Duplex, outgoing: ServerResponse, run: () => void, refuse: (problem: Problem) => void): void {
    const { all } = this;
    if (all.waiting + all.refused >= MAX_HELD) socket.destroy();
    if (socket.destroyed) return;

    const own = this.countsOf(socket);
    const kind = own.waiting < MAX_PIPELINED.each && all.waiting < MAX_PIPELINED.all ? "waiting" : "refused";
    own[kind]++;
    all[kind]++;
    outgoing.once("socket", () => {
      if (!this.connections.has(socket)) return;
      own[kind]--;
      all[kind]--;
      // Node is still in the middle of handing the socket over.
      if (kind === "waiting") process.nextTick(run);
    });
    // Node stops reading from a connection that has a few answers waiting, so these also slow the sender down.
    if (kind === "refused") refuse(new Problem("overloaded", "Too many pipelined requests wait for earlier ones."));
  }

  private countsOf(socket: Duplex): PipelineCounts {
    const known = this.connections.get(socket);
    if (known) return known;
    const own = { waiting: 0, refused: 0 };
    this.connections.set(socket, own);
    socket.once("close", () => {
      this.connections.delete(socket);
      this.all.waiting -= own.waiting;
      this.all.refused -= own.refused;
    });
    return own;
  }
}
