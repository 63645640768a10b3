import { types } from "node:util";
import type { Value } from "@nic/core";
import type { AppliedBlock, AppliedCommand, CommandContext, StateMachine } from "./api.js";
import { decodeBatch, isHandover, type Proof, slotsOf } from "./block.js";
import type { BatchFetcher } from "./catch-up/batch-fetcher.js";
import type { ReplicaContext } from "./context.js";
import { causedBy } from "./errors.js";
import { BLOCK_BYTES } from "./limits.js";
import type { Epoch } from "./membership/epoch.js";
import type { CommandQueue } from "./requests/command-queue.js";
import type { Ledger } from "./storage/ledger.js";
import { changeState } from "./storage/state.js";
import type { Draft, StateStore } from "./storage/state-store.js";
import type { WriteBuffer } from "./storage/write-buffer.js";

/** What applying a block works with. */
export interface ApplyParts {
  readonly machine: StateMachine;
  readonly buffer: WriteBuffer;
  readonly ledger: Ledger;
  readonly store: StateStore;
  readonly batches: BatchFetcher;
  readonly commands: CommandQueue;
}

/** One member's part of a block. */
interface Batch {
  readonly member: number;
  readonly bytes: Uint8Array;
  /** Decoded when its turn comes. */
  commands?: readonly Value[];
  /** Of the commands that have been applied. */
  results: unknown[];
}

/**
 * Applies one final block, in as many slices as it takes. Its changes gather in the store's draft, and become the state
 * together, at the end. So a block that is given up, by a close, a halt or a repair, leaves nothing behind.
 *
 * The callers' answers wait for no disk sync: f+1 correct members have the block on disk with their votes for it, so
 * after any crash the same block becomes final and is applied again (C3, S3).
 */
export class BlockApplier {
  readonly certificate: Proof;
  /** The time that its slices have taken, without the pauses between them. */
  tookMs: number;
  private readonly batches: Batch[] = [];
  private finishedBatches = 0;
  private readonly applied: AppliedCommand[] = [];
  private readonly draft: Draft;
  /** The block's own, which may be over. */
  private readonly epoch: Epoch;
  private readonly context: ReplicaContext;
  private readonly parts: ApplyParts;

  /** The block must be the next one, with all its batches in the ledger. */
  constructor(context: ReplicaContext, parts: ApplyParts, certificate: Proof) {
    this.context = context;
    this.parts = parts;
    this.certificate = certificate;
    this.draft = parts.store.draft;
    const startedAt = context.clock.now();
    const { height, block } = certificate;
    this.epoch = context.epochAt(height);
    const { n } = this.epoch.quorums;
    for (let turn = 0; turn < n; turn++) {
      // Who goes first rotates, so that no member always wins a race.
      const member = (height + turn) % n;
      const digest = slotsOf(block)[member];
      if (!digest) continue;
      const bytes = parts.batches.get(height, digest);
      if (bytes === undefined) throw parts.buffer.damaged(`a batch of block ${height} is missing`);
      this.batches.push({ member, bytes, results: [] });
    }
    this.tookMs = context.clock.now() - startedAt;
  }

  /** Whether the state that it began on has been taken out of use. */
  get isAbandoned(): boolean {
    return this.draft !== this.parts.store.draft;
  }

  /** Calls the machine while there is time. Returns the block once it has become the state. */
  applySlice(hasTime: () => boolean): AppliedBlock | undefined {
    const { clock } = this.context;
    const startedAt = clock.now();
    while (!this.isDone && !this.isAbandoned && hasTime()) this.applyNext();
    const block = this.isDone && !this.isAbandoned ? this.finish() : undefined;
    this.tookMs += clock.now() - startedAt;
    return block;
  }

  private get isDone(): boolean {
    return this.finishedBatches === this.batches.length;
  }

  /** One command or, with `applyBatch`, one batch. */
  private applyNext(): void {
    const batch = this.batches[this.finishedBatches] as Batch;
    batch.commands ??= decodeBatch(batch.bytes);
    const { commands } = batch;
    const author = this.epoch.names[batch.member] as string;
    if (commands.length > 0) this.callMachine(batch, commands, this.contextOf(author, batch.member));
    if (batch.results.length < commands.length) return;
    for (const [i, result] of batch.results.entries()) {
      this.applied.push({ author, command: commands[i] as Value, result });
    }
    this.finishedBatches++;
  }

  private contextOf(author: string, member: number): CommandContext {
    const { height } = this.certificate;
    const { number, configuration, votersSince } = this.epoch;
    if (number === 0) return { author, height };
    const authorSince = votersSince[member];
    return authorSince ? { author, height, configuration, authorSince } : { author, height, configuration };
  }

  /** A throw may have a local cause, such as a lack of memory. To skip the command could fork the state, so halt. */
  private callMachine(batch: Batch, commands: readonly Value[], call: CommandContext): void {
    const { machine, buffer, store } = this.parts;
    const { height } = call;
    try {
      if (machine.applyBatch === undefined) {
        const command = commands[batch.results.length] as Value;
        batch.results.push(synchronous(changeState(store, (state) => machine.apply(command, state, call))));
        return;
      }
      const results = synchronous(changeState(store, (state) => machine.applyBatch?.(commands, state, call)));
      if (!Array.isArray(results) || results.length !== commands.length) {
        throw new TypeError("applyBatch must return a list with one result for each command.");
      }
      batch.results = [...results];
    } catch (cause) {
      if (store.repair !== null) return;
      throw buffer.fail(causedBy("MACHINE_FAILED", `The machine failed on block ${height}`, cause));
    }
  }

  private finish(): AppliedBlock {
    const { ledger, store, commands } = this.parts;
    const { certificate, batches } = this;
    ledger.markApplied(certificate);
    store.endBlock(
      batches.reduce((sum, { bytes }) => sum + bytes.length, BLOCK_BYTES),
      isHandover(certificate.block),
    );
    commands.settle(certificate, batches.find(({ member }) => member === this.epoch.self)?.results ?? []);
    return { height: certificate.height, commands: this.applied };
  }
}

function synchronous(result: unknown): unknown {
  if (!types.isPromise(result)) return result;
  // The halt is the report. A rejection must not end the process as well.
  result.catch(() => {});
  throw new TypeError("It returned a promise, and apply must be synchronous.");
}
