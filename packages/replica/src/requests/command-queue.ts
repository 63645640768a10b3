import { encodeValue, equalValues, type Value } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import { digestOf, encodeBatch, lastIncluded, type Proof, slotsOf } from "../block.js";
import type { ReplicaContext } from "../context.js";
import { MAX_DEPTH } from "../decode.js";
import { causedBy, ReplicaError } from "../errors.js";
import {
  MAX_BATCH_COMMANDS,
  MAX_BATCH_OBJECTS,
  MAX_COMMAND_BYTES,
  MAX_PENDING_BYTES,
  MAX_PENDING_COMMANDS,
  USUAL_BATCH_OBJECTS,
} from "../limits.js";
import type { Call } from "./call.js";

/** The queue outlasts epochs, so a caller keeps waiting across a handover. */
type QueueContext = Pick<ReplicaContext, "clock" | "startId" | "trace" | "epochAt">;

interface Pending {
  readonly call: Call<unknown>;
  readonly bytes: Uint8Array;
  readonly objects: number;
  readonly since: number;
  /** Whether a peer may have seen it. A faulty one could then submit it as its own, so this is never undone. */
  left: boolean;
}

/** A batch that has left this replica, and the commands in it. */
interface Outgoing {
  readonly batch: Uint8Array;
  readonly digest: Uint8Array;
  readonly commands: readonly Pending[];
}

/** The most that a batch spends on framing one command. */
const COMMAND_HEAD_BYTES = 5;

/**
 * The commands submitted here. Each is in one batch at a time, until an applied block shows that this batch was included
 * or never can be. That is the block of the height at which it was offered to a run (A5), or for a batch that was signed
 * for a proposer, the first block that ends this member's wait (F2). So no command is applied twice.
 */
export class CommandQueue {
  /** Those whose callers wait, oldest first. */
  private readonly unanswered = new Set<Pending>();
  /** Those that are bound to no height, oldest first. */
  private queued = new Set<Pending>();
  private readonly offers = new Map<number, Outgoing>();
  private signed: (Outgoing & { readonly after: number }) | undefined;
  private signedCount = 0;
  /** What is queued or offered. An offer outlives its callers' patience. */
  private readonly held = { count: 0, bytes: 0 };
  private readonly context: QueueContext;

  constructor(context: QueueContext) {
    this.context = context;
  }

  get count(): number {
    return this.held.count;
  }

  /** Whether some command needs a block at the height `open`. */
  needBlock(open: number): boolean {
    return this.queued.size > 0 || this.offers.has(open);
  }

  get hasQueued(): boolean {
    return this.queued.size > 0;
  }

  /** Whether the fate of every batch that has left is known. */
  get isSettled(): boolean {
    return this.signed === undefined && this.offers.size === 0;
  }

  /** Returns a function that withdraws the command, as far as it still can be. */
  add(command: Value, call: Call<unknown>): () => void {
    const bytes = encodeCommand(command);
    const objects = objectsIn(command, MAX_DEPTH);
    if (objects > MAX_BATCH_OBJECTS) {
      throw new ReplicaError(
        "TOO_LARGE",
        `A command holds at most ${MAX_BATCH_OBJECTS} arrays, objects and byte strings.`,
      );
    }
    if (this.held.count >= MAX_PENDING_COMMANDS || this.held.bytes + bytes.length > MAX_PENDING_BYTES) {
      throw new ReplicaError("OVERLOADED", "Too many commands are waiting at this replica. Try again later.");
    }
    const pending: Pending = { call, bytes, objects, since: this.context.clock.now(), left: false };
    this.unanswered.add(pending);
    this.queued.add(pending);
    this.charge(pending, 1);
    return () => this.withdraw(pending);
  }

  /** This replica's batch for a run at `height`. It stays reserved, since any attempt's block may be the final one. */
  offer(height: number, tip: Proof | null): Uint8Array | null {
    const earlier = this.offers.get(height);
    if (earlier !== undefined) return earlier.batch;
    const { signed } = this;
    const isNext = tip?.height === height - 1;
    const { self } = this.context.epochAt(height);
    if (signed !== undefined && isNext && lastIncluded(tip, self) <= signed.after) return signed.batch;
    if (this.queued.size === 0) return null;
    const outgoing = this.takeBatch(this.context.startId);
    this.offers.set(height, outgoing);
    return outgoing.batch;
  }

  /** A batch for a proposer to include above the height `after`. It may be empty. All earlier ones must be settled. */
  takeForProposer(after: number): Pick<Outgoing, "batch" | "digest"> {
    // With equal commands it must still differ from a batch that a run is offered meanwhile.
    this.signed = { ...this.takeBatch(encodeValue([this.context.startId, ++this.signedCount])), after };
    return this.signed;
  }

  /** The block of `certificate` is applied, and this member's batch in it, if any, gave `results`. */
  settle(certificate: Proof, results: readonly unknown[]): void {
    const { height, block } = certificate;
    const { self } = this.context.epochAt(height);
    const digest = slotsOf(block)[self] ?? null;
    const offer = this.offers.get(height);
    this.offers.delete(height);
    if (offer !== undefined) this.settleBatch(offer, digest, results);
    const { signed } = this;
    // An earlier block says nothing of the batch, and may be of an epoch in which this replica had no slot.
    if (signed === undefined || height <= signed.after) return;
    if (lastIncluded(certificate, self) <= signed.after) return;
    this.signed = undefined;
    this.settleBatch(signed, digest, results);
  }

  /** The state has jumped to `height`, past blocks that may have held these offers. Their results are not known here. */
  skipTo(height: number): void {
    for (const [offeredAt, offer] of this.offers) {
      if (offeredAt > height) continue;
      this.offers.delete(offeredAt);
      this.abandon(offer);
    }
    if (this.signed === undefined || this.signed.after >= height) return;
    this.abandon(this.signed);
    this.signed = undefined;
  }

  /** Rejects the commands that were submitted by the time `latest`. */
  rejectOlder(latest: number, error: () => ReplicaError): void {
    for (const pending of this.unanswered) {
      if (pending.since > latest) return;
      this.reject(pending, error());
    }
  }

  /** Rejects the commands that surely will not be applied. The others may yet get a definite answer. */
  rejectUnsent(error: () => ReplicaError): void {
    for (const pending of this.queued) if (!pending.left) this.reject(pending, error());
  }

  /** Rejects the commands that no block can hold any more, since this replica will offer no further batch. */
  rejectQueued(error: () => ReplicaError): void {
    for (const pending of this.queued) this.reject(pending, error());
  }

  private takeBatch(origin: Uint8Array): Outgoing {
    const commands: Pending[] = [];
    let room = MAX_COMMAND_BYTES + COMMAND_HEAD_BYTES;
    let objects = 0;
    for (const pending of this.queued) {
      objects += pending.objects;
      room -= pending.bytes.length + COMMAND_HEAD_BYTES;
      if (room < 0 || commands.length === MAX_BATCH_COMMANDS) break;
      if (objects > USUAL_BATCH_OBJECTS && commands.length > 0) break;
      this.queued.delete(pending);
      pending.left = true;
      commands.push(pending);
    }
    const encoded = commands.map(({ bytes }) => bytes);
    const batch = encodeBatch(origin, encoded);
    return { batch, digest: digestOf(batch), commands };
  }

  private settleBatch(offer: Outgoing, digest: Uint8Array | null, results: readonly unknown[]): void {
    // Another digest is that of a batch from before a restart.
    const included = equalValues(digest, offer.digest);
    const again: Pending[] = [];
    offer.commands.forEach((pending, i) => {
      if (!included && this.unanswered.has(pending)) {
        again.push(pending);
        return;
      }
      this.charge(pending, -1);
      if (this.unanswered.delete(pending)) pending.call.resolve(results[i]);
    });
    if (again.length > 0) this.queued = new Set([...again, ...this.queued]);
    if (!included || offer.commands.length === 0) return;
    const waitedMs = this.context.clock.now() - (offer.commands[0] as Pending).since;
    this.context.trace({ type: "committed", commands: offer.commands.length, waitedMs });
  }

  private abandon({ commands }: Outgoing): void {
    for (const pending of commands) {
      this.charge(pending, -1);
      this.reject(pending, new ReplicaError("UNAVAILABLE", "This replica took a snapshot in place of its block."));
    }
  }

  private reject(pending: Pending, error: ReplicaError): void {
    this.withdraw(pending);
    pending.call.reject(pending.left ? causedBy("OUTCOME_UNKNOWN", "The command may yet be applied", error) : error);
  }

  private withdraw(pending: Pending): void {
    this.unanswered.delete(pending);
    if (this.queued.delete(pending)) this.charge(pending, -1);
  }

  private charge({ bytes }: Pending, sign: 1 | -1): void {
    this.held.count += sign;
    this.held.bytes += sign * bytes.length;
  }
}

function objectsIn(value: Value, depthLeft: number): number {
  if (typeof value !== "object" || value === null) return 0;
  if (isBytes(value)) return 1;
  if (depthLeft === 0) throw new ReplicaError("INVALID_VALUE", `The command nests more than ${MAX_DEPTH} deep.`);
  let objects = 1;
  for (const item of Array.isArray(value) ? value : Object.values(value)) objects += objectsIn(item, depthLeft - 1);
  return objects;
}

/** The bytes are also a copy, so the caller may go on to change its object. */
function encodeCommand(command: Value): Uint8Array {
  let bytes: Uint8Array;
  try {
    bytes = encodeValue(command);
  } catch (cause) {
    throw causedBy("INVALID_VALUE", "The command is not a Value", cause);
  }
  if (bytes.length > MAX_COMMAND_BYTES) {
    throw new ReplicaError("TOO_LARGE", `A command takes at most ${MAX_COMMAND_BYTES} bytes, not ${bytes.length}.`);
  }
  return bytes;
}
