import { isPromise } from "../value/realms.js";

type Listener<Event> = (event: Event) => unknown;

/** The errors that `Listeners` needs, in its owner's own classes and words. */
export interface ListenerErrors<Name> {
  /** What `on` throws for an unknown name, or a listener that is no function. */
  misuse(): Error;
  /** What the "error" listeners get when another listener throws or rejects. */
  failed(name: Name, cause: unknown): Error;
}

/**
 * The user's event listeners. One that throws or rejects is reported as an "error" event, and stops neither the emitter
 * nor the other listeners. An error that nobody listens for goes to the console.
 */
export class Listeners<Events extends { readonly error: Error }> {
  private readonly byName: ReadonlyMap<keyof Events, Set<Listener<unknown>>>;
  private readonly errors: ListenerErrors<keyof Events>;

  constructor(names: readonly (keyof Events)[], errors: ListenerErrors<keyof Events>) {
    this.byName = new Map(names.map((name) => [name, new Set()]));
    this.errors = errors;
  }

  /** Returns a function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): () => void {
    const listeners = this.byName.get(name);
    if (listeners === undefined || typeof listener !== "function") throw this.errors.misuse();
    // Wrapped, so that a function that is added twice is removed one at a time.
    const entry: Listener<unknown> = (event) => listener(event as Events[Name]);
    listeners.add(entry);
    return () => void listeners.delete(entry);
  }

  has(name: keyof Events): boolean {
    return Boolean(this.byName.get(name)?.size);
  }

  /** A listener that is added or removed during the call does not get this event. */
  emit<Name extends keyof Events>(name: Name, event: Events[Name]): void {
    const listeners = this.byName.get(name);
    if (!listeners?.size) {
      if (name === "error") console.error(event);
      return;
    }
    for (const listener of [...listeners]) {
      try {
        const result = listeners.has(listener) ? listener(event) : undefined;
        if (isPromise(result)) result.catch((cause) => this.reportFailure(name, cause));
      } catch (cause) {
        this.reportFailure(name, cause);
      }
    }
  }

  clear(): void {
    for (const listeners of this.byName.values()) listeners.clear();
  }

  private reportFailure(name: keyof Events, cause: unknown): void {
    if (name === "error") console.error(cause);
    else this.emit("error", this.errors.failed(name, cause));
  }
}
