import { types } from "node:util";
import type { ReplicaEvents } from "./api.js";
import { ReplicaError } from "./errors.js";

type Listener<Name extends keyof ReplicaEvents> = (event: ReplicaEvents[Name]) => unknown;

/** The user's listeners, whose failures must not reach the log. */
export class Listeners {
  private readonly byName: { [Name in keyof ReplicaEvents]: Set<Listener<Name>> } = {
    block: new Set(),
    restored: new Set(),
    trace: new Set(),
    error: new Set(),
  };

  on<Name extends keyof ReplicaEvents>(name: Name, listener: Listener<Name>): () => void {
    if (typeof name !== "string" || !Object.hasOwn(this.byName, name) || typeof listener !== "function") {
      throw new ReplicaError(
        "INVALID_CONFIG",
        'Call on("block", listener), or the same with "restored", "trace" or "error".',
      );
    }
    // Wrapped, so that a function that is added twice is also removed twice.
    const entry: Listener<Name> = (event) => listener(event);
    this.byName[name].add(entry);
    return () => void this.byName[name].delete(entry);
  }

  emit<Name extends keyof ReplicaEvents>(name: Name, event: ReplicaEvents[Name]): void {
    if (name === "error" && this.byName.error.size === 0) console.error(event);
    for (const listener of [...this.byName[name]]) {
      try {
        const result = listener(event);
        if (types.isPromise(result)) result.catch((cause) => this.report(name, cause));
      } catch (cause) {
        this.report(name, cause);
      }
    }
  }

  private report(name: keyof ReplicaEvents, cause: unknown): void {
    if (name === "error") console.error(cause);
    else this.emit("error", new Error(`A "${name}" listener threw.`, { cause }));
  }
}
