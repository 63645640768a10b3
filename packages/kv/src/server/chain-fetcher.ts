import type { Clock, Roster, Transport } from "@nic/core";
import type { ChainSource } from "../api/chain-source.js";

export const POLL_MS = 500;
export const TIMEOUT_MS = 10_000;

/**
 * Fetches handovers for a replica that may reach none of the members that it knows. The replica verifies them as it does
 * a peer's, so no source is trusted, and a slow one holds up no other.
 */
export class ChainFetcher {
  private roster: Roster | undefined;
  /** For each source, what ends its request or its pause. */
  private readonly stops = new Map<ChainSource, () => void>();
  private isClosed = false;

  constructor(
    private readonly sources: readonly ChainSource[],
    private readonly clock: Clock,
  ) {}

  /** `transport`, for the replica that is to get the handovers. */
  attachTo(transport: Transport): Transport {
    const { membership } = transport;
    if (!membership) return transport;
    const follow = (roster: Roster): void => {
      this.roster = roster;
      membership.follow(roster);
    };
    return { ...transport, membership: { ...membership, follow } };
  }

  /** Asks whenever `isNeeded` says so. `report` hears of each source's first failure in a row. */
  start(isNeeded: () => boolean, report: (message: string) => void): void {
    const poll = async (source: ChainSource, hasFailed: boolean): Promise<void> => {
      const before = this.epoch;
      const failure = isNeeded() ? await this.fetch(source) : undefined;
      if (this.isClosed) return;
      if (failure !== undefined && !hasFailed) report(`Cannot get the chain from ${source.name}: ${failure}.`);
      const again = (): void => void poll(source, failure !== undefined);
      this.stops.set(source, this.clock.schedule(this.epoch === before ? POLL_MS : 0, again));
    };
    for (const source of this.sources) void poll(source, false);
  }

  close(): void {
    this.isClosed = true;
    for (const stop of this.stops.values()) stop();
    for (const source of this.sources) source.close();
  }

  private get epoch(): number {
    return this.roster?.epoch ?? 0;
  }

  /** Resolves with the reason if it fails. */
  private async fetch(source: ChainSource): Promise<string | undefined> {
    const after = this.epoch;
    const over = new AbortController();
    const end = (): void => over.abort("left");
    this.stops.set(source, end);
    const handovers = await source.read(after, over.signal).finally(this.clock.schedule(TIMEOUT_MS, end));
    if (typeof handovers === "string") return handovers;
    this.roster?.receiveHandovers(after, handovers);
    return handovers.length > 0 && this.epoch === after
      ? "its chain is not signed by this cluster's members"
      : undefined;
  }
}
