import type { TransportListener, Value } from "@nic/core";
import type { MeshDropReason, MeshEvent, RefusalReason } from "./api.js";
import { MAX_ANNOUNCED_REFUSALS } from "./limits.js";
import { quote } from "./quote.js";
import type { Refusal } from "./wire/hello.js";

/** Tells the application what happens, and keeps whatever its callbacks throw away from the mesh. */
export class Reporter {
  readonly dropped: Partial<Record<MeshDropReason, number>> = {};
  readonly refused: Partial<Record<RefusalReason, number>> = {};
  private readonly subscriptions = new Set<{ readonly listener: TransportListener }>();
  /** By peer, and under `undefined` for all strangers. */
  private readonly announced = new Map<string | undefined, Set<string>>();
  private readonly onEvent: ((event: MeshEvent) => void) | undefined;
  private silenced = false;
  /** The names of the peers that go by their keys, for messages. */
  names: ReadonlyMap<string, string> = new Map();

  constructor(onEvent: ((event: MeshEvent) => void) | undefined) {
    this.onEvent = onEvent;
  }

  subscribe(listener: TransportListener): () => void {
    const subscription = { listener };
    this.subscriptions.add(subscription);
    return () => void this.subscriptions.delete(subscription);
  }

  message(peer: string, message: Value): void {
    this.tell(peer, (listener) => listener.message(peer, message));
  }

  up(peer: string): void {
    this.announced.delete(peer);
    this.announced.delete(undefined);
    this.emit({ type: "up", peer, message: `The link to ${this.nameOf(peer)} is up.` });
    this.tell(peer, (listener) => listener.up?.(peer));
  }

  down(peer: string, cause: string): void {
    this.emit({ type: "down", peer, message: `The link to ${this.nameOf(peer)} is down: ${cause}.` });
    this.tell(peer, (listener) => listener.down?.(peer));
  }

  drop(reason: MeshDropReason): void {
    this.dropped[reason] = (this.dropped[reason] ?? 0) + 1;
  }

  refuse({ reason, peer, detail }: Refusal): void {
    this.refused[reason] = (this.refused[reason] ?? 0) + 1;
    const announced = this.announced.get(peer) ?? new Set();
    if (announced.has(detail) || announced.size >= MAX_ANNOUNCED_REFUSALS) return;
    this.announced.set(peer, announced.add(detail));
    const message = `Refused ${peer === undefined ? "a caller" : this.nameOf(peer)}: ${detail}.`;
    this.emit({ type: "refused", peer, reason, message });
  }

  listenFailed(message: string): void {
    this.emit({ type: "listen-failed", peer: undefined, message });
  }

  /** Ends all calls into the application, even from inside one. */
  silence(): void {
    this.silenced = true;
    this.subscriptions.clear();
  }

  private nameOf(peer: string): string {
    return quote(this.names.get(peer) ?? peer);
  }

  private tell(peer: string, call: (listener: TransportListener) => void): void {
    // The copy keeps a listener that subscribes anew in each call from being called for ever.
    for (const subscription of [...this.subscriptions]) {
      if (this.silenced || !this.subscriptions.has(subscription)) continue;
      try {
        call(subscription.listener);
      } catch (error) {
        const message = `A subscriber threw on hearing from ${quote(peer)}.`;
        this.emit({ type: "subscriber-error", peer, error, message });
      }
    }
  }

  private emit(event: MeshEvent): void {
    try {
      if (!this.silenced) this.onEvent?.(event);
    } catch {
      // This is where errors are reported, so there is nowhere left to report this one.
    }
  }
}
