import { POLL_MS } from "../api/calls.js";
import type { AnswerOf } from "../api/outcomes.js";
import type { ChangeFeed } from "../client/backend.js";
import { ClientError } from "../client/errors.js";
import { pause } from "../client/waiting.js";
import type { Member } from "../server/start-member.js";
import { StoreError } from "../store/store-error.js";
import { copyOf } from "./copy.js";
import { clientErrorOf } from "./failures.js";

const RETRY_MS = 100;

/** What the feeds of one member share. */
export interface FeedSource extends Pick<Member, "clock" | "store"> {
  readonly timeoutMs: number;
  /** Its reason is the error for the calls that it ends. */
  readonly closed: AbortSignal;
  /** Why the member is not ready. */
  reason(): string;
}

/** The changes under a prefix, from this member's own history. It holds nothing between two pages but a revision. */
export class LocalFeed implements ChangeFeed {
  private readonly closing = new AbortController();

  constructor(
    private readonly source: FeedSource,
    private readonly prefix: string,
    private from: number,
  ) {}

  /** Like the client's, it rides out an outage for `timeoutMs` beyond a poll's own time. */
  async next(signal?: AbortSignal): Promise<AnswerOf<"changes">> {
    const { clock, store, closed, timeoutMs } = this.source;
    const deadline = clock.now() + POLL_MS + timeoutMs;
    const over = new AbortController();
    const end = (): void => over.abort("left");
    const signals = [this.closing.signal, closed, signal];
    for (const each of signals) each?.addEventListener("abort", end);
    try {
      for (;;) {
        this.checkOpen(signal);
        try {
          const waitMs = Math.max(1, Math.min(POLL_MS, deadline - clock.now()));
          return this.advance(await store.changes(this.prefix, this.from, waitMs, over.signal));
        } catch (cause) {
          this.checkOpen(signal);
          const error = clientErrorOf(cause, false);
          if (error.code !== "unavailable") throw error;
          if (clock.now() >= deadline) throw cause instanceof StoreError ? this.explained(error) : error;
        }
        await pause(clock, RETRY_MS, over.signal);
      }
    } finally {
      for (const each of signals) each?.removeEventListener("abort", end);
    }
  }

  close(): void {
    this.closing.abort("closed");
  }

  private checkOpen(signal: AbortSignal | undefined): void {
    this.source.closed.throwIfAborted();
    if (this.closing.signal.aborted || signal?.aborted) throw new ClientError("closed", "The watch was closed.");
  }

  private advance(page: AnswerOf<"changes" | "compacted">): AnswerOf<"changes"> {
    if (page.kind === "compacted") {
      throw new ClientError("compacted", `The history no longer has revision ${this.from}. List the keys again.`);
    }
    this.from = Math.max(this.from, page.through + 1);
    return copyOf(page);
  }

  private explained({ code, message }: ClientError): ClientError {
    return new ClientError(code, `${message} ${this.source.reason()}`.trim());
  }
}
