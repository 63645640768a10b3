import { SERVED_BYTES } from "../limits.js";

/** How much work each peer may cause per d (X5). */
export class PeerBudget {
  private readonly served = new Map<number, number>();

  isSpent(peer: number): boolean {
    return (this.served.get(peer) ?? 0) >= SERVED_BYTES;
  }

  charge(peer: number, bytes: number): void {
    this.served.set(peer, (this.served.get(peer) ?? 0) + bytes);
  }

  tick(): void {
    this.served.clear();
  }
}
