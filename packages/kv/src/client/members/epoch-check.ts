import { withinTime } from "../waiting.js";
import { type ChainReader, FRUITLESS_PAUSE_MS, type ReaderContext } from "./chain-reader.js";

/** How long a call that has failed waits to hear of a later epoch. */
const CHECK_MS = 1000;

/**
 * Asks every endpoint for a later epoch, before a call gives up. A client whose file is old may take f+1 refusals for
 * final although f has risen, or wait for more members than are left.
 */
export class EpochCheck {
  private running: Promise<void> | undefined;
  private pausedUntil = -Infinity;

  constructor(
    private readonly readers: readonly ChainReader[],
    private readonly context: ReaderContext,
  ) {}

  /** Resolves once a later epoch is known, or none was shown. It returns nothing if there is nothing to wait for. */
  run(): Promise<void> | undefined {
    const { chain, clock, closed } = this.context;
    const readers = this.readers.filter(({ link }) => link.members);
    if (this.running || !chain || readers.length === 0 || clock.now() < this.pausedUntil) return this.running;
    const { epoch } = chain;
    const ask = (late: AbortSignal): Promise<void> =>
      new Promise((resolve) => {
        const readings = readers.map(async (reader) => {
          await reader.read(late);
          if (chain.epoch > epoch) resolve();
        });
        void Promise.all(readings).then(() => resolve());
      });
    this.running = withinTime(clock, CHECK_MS, [closed], ask).then(() => {
      this.running = undefined;
      if (chain.epoch === epoch) this.pausedUntil = clock.now() + FRUITLESS_PAUSE_MS;
    });
    return this.running;
  }
}
