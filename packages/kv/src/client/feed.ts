import { type Call, digestOfCall, POLL_MS } from "../api/calls.js";
import { toJson } from "../api/json.js";
import { newNonce } from "../api/older-clients.js";
import { agreedPage, type ChangePage, isInOrder, restOf, type SignedPage } from "./changes.js";
import type { Endpoint, SignedAnswer } from "./endpoint.js";
import { ClientError } from "./errors.js";
import { describeFailures, type Failure } from "./failure.js";
import type { Replicas } from "./quorum-request.js";

const RETRY_MS = 400;

/** One endpoint's part in a feed. It has at most one open request and one page. */
interface Source {
  readonly endpoint: Endpoint;
  request?: AbortController | undefined;
  /** What it has signed that is yet to be reported. */
  held?: SignedPage | undefined;
  /** Its last answer, if that was no page to hold. */
  said?: { readonly member: string; readonly kind: "nothing" | "compacted" } | undefined;
  failure?: Failure | undefined;
  /** When to ask it again. */
  dueAt: number;
}

/**
 * The changes under a prefix, as far as f+1 members have signed the same. Each endpoint is polled at its own pace, and
 * its page is kept until all of it has been reported. So a liar's short or late pages hold up nothing: whatever f+1
 * correct members have sent is reported at once. Requests start only while `next` waits.
 */
export class Feed {
  private readonly sources: readonly Source[];
  /** The epoch of all that the sources hold and have said. */
  private epoch: number;
  private closed = false;
  private wake = (): void => {};

  constructor(
    private readonly panel: Replicas,
    private readonly timeoutMs: number,
    private readonly prefix: string,
    private from: number,
  ) {
    this.epoch = panel.trust.epoch;
    this.sources = panel.ranking.endpoints.map((endpoint) => ({ endpoint, dueAt: panel.clock.now() }));
  }

  /** Whether `next` would give the changes under `prefix` from the revision `from` on. */
  standsAt(prefix: string, from: number): boolean {
    return this.prefix === prefix && this.from === from;
  }

  /** The next changes, of which there may be none. Rejects once `timeoutMs` have passed beyond a poll's own. */
  async next(signal?: AbortSignal): Promise<ChangePage> {
    const { clock, closed } = this.panel;
    const deadline = clock.now() + POLL_MS + this.timeoutMs;
    const wake = (): void => this.wake();
    for (const each of [closed, signal]) each?.addEventListener("abort", wake);
    try {
      for (;;) {
        if (this.closed || closed.aborted || signal?.aborted) throw new ClientError("closed", "The watch was closed.");
        this.enterEpoch();
        const page = this.judge();
        if (page === "refused") {
          const { epoch } = this;
          const reasons = describeFailures(this.refusals());
          await this.panel.epochCheck.run();
          if (this.panel.trust.epoch === epoch) throw new ClientError("refused", reasons);
          continue;
        }
        if (page) return this.advance(page);
        const now = clock.now();
        if (now >= deadline) {
          const reasons = describeFailures(this.failures());
          throw new ClientError("unavailable", `Too few replicas agree on revision ${this.from}. ${reasons}`.trim());
        }
        for (const source of this.sources) if (!source.request && source.dueAt <= now) void this.ask(source);
        await this.sleep(Math.min(deadline, ...this.sources.flatMap(({ request, dueAt }) => (request ? [] : dueAt))));
      }
    } finally {
      for (const each of [closed, signal]) each?.removeEventListener("abort", wake);
    }
  }

  /** Ends the open requests. */
  close(): void {
    this.closed = true;
    for (const { request } of this.sources) request?.abort();
    this.wake();
  }

  /** Forgets what was said in an epoch that has ended since. */
  private enterEpoch(): void {
    const { trust, clock } = this.panel;
    if (trust.epoch === this.epoch) return;
    this.epoch = trust.epoch;
    for (const source of this.sources) {
      Object.assign(source, { held: undefined, said: undefined, failure: undefined, dueAt: clock.now() });
    }
  }

  private judge(): ChangePage | "refused" | undefined {
    const { needed } = this.panel.trust;
    const page = agreedPage(
      this.sources.flatMap(({ held }) => held ?? []),
      needed,
    );
    if (page && page.through >= this.from) return page;
    const saying = (kind: "nothing" | "compacted"): number =>
      new Set(this.sources.flatMap(({ said }) => (said?.kind === kind ? said.member : []))).size;
    if (saying("compacted") >= needed) {
      throw new ClientError("compacted", `The history no longer has revision ${this.from}. List the keys again.`);
    }
    if (this.refusals().size >= needed) return "refused";
    return saying("nothing") >= needed ? { kind: "changes", changes: [], through: this.from - 1 } : undefined;
  }

  private advance(page: ChangePage): ChangePage {
    const moved = page.through >= this.from;
    this.from = page.through + 1;
    for (const source of this.sources) {
      if (moved || source.said?.kind === "nothing") source.said = undefined;
      if (source.held) this.hold(source, source.held);
    }
    return page;
  }

  private hold(source: Source, { member, page }: SignedPage): void {
    source.held = page.through >= this.from ? { member, page: restOf(page, this.from) } : undefined;
    if (!source.held) source.dueAt = this.panel.clock.now();
  }

  private async ask(source: Source): Promise<void> {
    const { clock } = this.panel;
    const { prefix, from } = this;
    const call: Call = { op: "watch", nonce: newNonce(), prefix, from };
    const [askedAt, askedIn] = [clock.now(), this.epoch];
    const request = new AbortController();
    source.request = request;
    const cancel = clock.schedule(POLL_MS + this.timeoutMs, () => request.abort());
    const result = await source.endpoint.ask(Buffer.from(toJson(call)), digestOfCall(call), request.signal);
    cancel();
    source.request = undefined;
    this.enterEpoch();
    // Whatever else it said is of an epoch that has ended meanwhile, and it is asked again at once.
    if ("answer" in result && result.epoch === this.epoch) this.hear(source, result, from, askedAt);
    else if ("kind" in result && askedIn === this.epoch) this.miss(source, result);
    this.wake();
  }

  private hear(source: Source, { member, answer }: SignedAnswer, askedFrom: number, askedAt: number): void {
    if (answer.kind !== "compacted" && !(answer.kind === "changes" && isInOrder(answer, askedFrom))) {
      this.miss(source, { kind: "unclear", reason: "its answer does not fit the watch" });
      return;
    }
    source.failure = undefined;
    source.said = undefined;
    // An answer that is alone, or has grown old while others were down, must not be this endpoint's last.
    source.dueAt = this.panel.clock.now() + POLL_MS;
    if (answer.kind === "compacted") {
      if (askedFrom === this.from) source.said = { member, kind: "compacted" };
    } else {
      this.hold(source, { member, page: answer });
      if (source.held || answer.changes.length > 0) return;
      source.said = { member, kind: "nothing" };
    }
    // A correct replica says that it has nothing only after a whole poll. One that says so at once is made to wait.
    source.dueAt = askedAt + RETRY_MS;
  }

  private miss(source: Source, failure: Failure): void {
    source.failure = failure;
    source.dueAt = this.panel.clock.now() + RETRY_MS;
  }

  private failures(): Map<Endpoint, Failure> {
    return new Map(this.sources.flatMap(({ endpoint, failure }) => (failure ? [[endpoint, failure]] : [])));
  }

  private refusals(): Map<Endpoint, Failure> {
    return new Map([...this.failures()].filter(([, { kind }]) => kind === "refused"));
  }

  /** Resolves at `until`, or sooner if there is news. */
  private sleep(until: number): Promise<void> {
    const { clock } = this.panel;
    return new Promise((resolve) => {
      const cancel = clock.schedule(Math.max(0, until - clock.now()), resolve);
      this.wake = () => {
        cancel();
        resolve();
      };
    });
  }
}
