import { types } from "node:util";
import type { Value } from "@nic/core";
import type { AppliedBlock, AppliedCommand, CommandContext, StateMachine } from "./api.js";
import { decodeBatch, type Proof, slotsOf } from "./block.js";
import type { BatchFetcher } from "./catch-up/batch-fetcher.js";
import type { ReplicaContext } from "./context.js";
import { causedBy } from "./errors.js";
import { BLOCK_BYTES } from "./limits.js";
import type { CommandQueue } from "./requests/command-queue.js";
import type { Ledger } from "./storage/ledger.js";
import { changeState } from "./storage/state.js";
import type { StateStore } from "./storage/state-store.js";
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

/**
 * C3: applies the next block, all of whose batches are in the ledger, and answers its callers. That waits for no sync:
 * f+1 correct members have the block and its lock on disk, so it is sealed and applied again after any crash (S3).
 * Returns nothing if the state turns out to be damaged.
 */
export function applyBlock(context: ReplicaContext, parts: ApplyParts, certificate: Proof): AppliedBlock | undefined {
  const { buffer, ledger, store, batches } = parts;
  const { height, block } = certificate;
  const { members, self } = context;
  const applied: AppliedCommand[] = [];
  let ownResults: readonly unknown[] = [];
  let logBytes = BLOCK_BYTES;

  for (let turn = 0; turn < members.length; turn++) {
    // Who goes first rotates, so that no member always wins a race.
    const member = (height + turn) % members.length;
    const digest = slotsOf(block)[member];
    if (!digest) continue;
    const batch = batches.get(height, digest);
    if (batch === undefined) throw buffer.damaged(`a batch of block ${height} is missing`);
    logBytes += batch.length;
    const author = members[member] as string;
    const commands = decodeBatch(batch);
    if (commands.length === 0) continue;
    const results = applyCommands(parts, commands, { author, height });
    if (store.repair !== null) return undefined;
    for (let i = 0; i < commands.length; i++)
      applied.push({ author, command: commands[i] as Value, result: results[i] });
    if (member === self) ownResults = results;
  }

  ledger.markApplied(certificate);
  store.endBlock(logBytes);
  parts.commands.settle(certificate, ownResults);
  return { height, commands: applied };
}

/** A throw may have a local cause, such as a lack of memory. To skip the command could fork the state, so halt. */
function applyCommands(parts: ApplyParts, commands: Value[], call: CommandContext): readonly unknown[] {
  const { machine, buffer, store } = parts;
  try {
    if (machine.applyBatch === undefined) {
      return commands.map((command) =>
        synchronous(changeState(store, (state) => machine.apply(command, state, { ...call }))),
      );
    }
    const results = synchronous(changeState(store, (state) => machine.applyBatch?.(commands, state, call)));
    if (Array.isArray(results) && results.length === commands.length) return results;
    throw new TypeError("applyBatch must return a list with one result for each command.");
  } catch (cause) {
    if (store.repair !== null) return [];
    throw buffer.fail(causedBy("MACHINE_FAILED", `The machine failed on block ${call.height}`, cause));
  }
}

function synchronous(result: unknown): unknown {
  if (!types.isPromise(result)) return result;
  // The halt is the report. A rejection must not end the process as well.
  result.catch(() => {});
  throw new TypeError("It returned a promise, and apply must be synchronous.");
}
