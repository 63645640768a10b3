import type { State } from "../api.js";
import { textOf } from "../block.js";
import { ReplicaError } from "../errors.js";
import { ChangeSet, type Entry, withChanges } from "../storage/change-set.js";
import { CHANGE_BYTES, MAX_CHANGED_BYTES } from "./limits.js";

/** One command's changes, over the state. They reach it only in `commit`, so to undo the command takes nothing. */
export class PendingChanges {
  private readonly changes = new ChangeSet();
  private bytes = 0;
  private isOpen = true;
  private failure: { readonly error: unknown } | undefined;
  private readonly state: State;

  constructor(state: State) {
    this.state = state;
  }

  get(key: Uint8Array): Uint8Array | undefined {
    const change = this.changes.size > 0 && this.isOpen ? this.changes.get(textOf(key)) : undefined;
    return change === undefined ? this.read(() => this.state.get(key)) : change.value;
  }

  range(start: Uint8Array, end: Uint8Array): Iterable<Entry> {
    const stored = this.read(() => this.state.range(start, end));
    return withChanges(
      { [Symbol.iterator]: () => this.readAll(stored) },
      this.changes.between(textOf(start), textOf(end)),
    );
  }

  /** `undefined` deletes. The key and the value must be within the state's limits, and are not copied. */
  set(key: Uint8Array, value: Uint8Array | undefined): void {
    this.checkOpen();
    const text = textOf(key);
    const earlier = this.changes.get(text);
    const replaced = earlier === undefined ? -(key.length + CHANGE_BYTES) : (earlier.value?.length ?? 0);
    const bytes = this.bytes + (value?.length ?? 0) - replaced;
    if (bytes > MAX_CHANGED_BYTES) {
      throw new ReplicaError("TOO_LARGE", `A command changes at most ${MAX_CHANGED_BYTES} bytes of keys and values.`);
    }
    this.bytes = bytes;
    this.changes.add({ text, key, value });
  }

  /** Ends the command's use. If the storage failed meanwhile, that is no fault of the command, and is thrown again. */
  close(): void {
    this.isOpen = false;
    if (this.failure !== undefined) throw this.failure.error;
  }

  commit(): void {
    for (const { key, value } of this.changes.values()) {
      if (value === undefined) this.state.delete(key);
      else this.state.put(key, value);
    }
  }

  private checkOpen(): void {
    if (!this.isOpen) throw new Error("The state works only until apply returns. Do not await.");
  }

  private read<T>(read: () => T): T {
    this.checkOpen();
    try {
      return read();
    } catch (error) {
      this.failure ??= { error };
      throw error;
    }
  }

  private *readAll(entries: Iterable<Entry>): Generator<Entry> {
    this.checkOpen();
    try {
      yield* entries;
    } catch (error) {
      this.failure ??= { error };
      throw error;
    }
  }
}
