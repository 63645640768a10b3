import type { PeerBudget } from "../catch-up/peer-budget.js";
import type { Peers } from "../catch-up/peers.js";
import type { ReplicaContext } from "../context.js";
import type { CommandQueue } from "../requests/command-queue.js";
import { Compactor } from "../storage/compactor.js";
import type { Ledger } from "../storage/ledger.js";
import { type StateStore, StateUnavailable } from "../storage/state-store.js";
import type { WriteBack } from "../storage/write-back.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import { Scrubber } from "./scrubber.js";
import { SnapshotServer } from "./snapshot-server.js";
import { SnapshotTracker } from "./snapshot-tracker.js";
import { StateSync } from "./state-sync.js";

/** What the upkeep of the state works with. */
export interface MaintenanceParts {
  readonly buffer: WriteBuffer;
  readonly writeBack: WriteBack;
  readonly ledger: Ledger;
  readonly store: StateStore;
  readonly commands: CommandQueue;
  readonly budget: PeerBudget;
  readonly peers: Peers;
}

/** All that looks after the state beside the applying of blocks. What can take long is done in slices. */
export class Maintenance {
  readonly snapshotTracker: SnapshotTracker;
  readonly transfer: StateSync;
  readonly snapshotServer: SnapshotServer;
  private readonly compactor: Compactor;
  private readonly scrubber: Scrubber;
  private readonly buffer: WriteBuffer;

  constructor(context: ReplicaContext, parts: MaintenanceParts) {
    const { buffer, writeBack, ledger, store, commands, budget, peers } = parts;
    this.buffer = buffer;
    this.compactor = new Compactor(buffer, store);
    this.scrubber = new Scrubber(context, store);
    this.snapshotTracker = new SnapshotTracker(context, { buffer, writeBack, ledger, store, peers });
    this.snapshotServer = new SnapshotServer(context, { buffer, store, budget });
    const { compactor, snapshotTracker } = this;
    this.transfer = new StateSync(context, { buffer, ledger, store, commands, compactor, snapshotTracker });
  }

  get hasWork(): boolean {
    return this.snapshotServer.hasWork || (!this.buffer.full && (this.transfer.hasWork || this.compactor.hasWork));
  }

  /** One slice of each kind of work. */
  work(): void {
    unlessDamaged(() => this.snapshotServer.work());
    if (this.buffer.full) return;
    this.transfer.work();
    this.compactor.work();
  }

  tick(): void {
    unlessDamaged(() => this.scrubber.tick());
    for (const part of [this.snapshotTracker, this.transfer, this.snapshotServer]) part.tick();
  }
}

/** By the time that it throws, the store has noted the damage, and state sync will follow. */
function unlessDamaged(read: () => void): void {
  try {
    read();
  } catch (error) {
    if (!(error instanceof StateUnavailable)) throw error;
  }
}
