import type { Clock } from "@nic/core";
import type { MembershipStatus } from "@nic/replica";
import { parseMembersReport } from "../../api/members.js";
import { type Failure, failureOf } from "../failure.js";
import type { Link } from "../link.js";
import { withinTime } from "../waiting.js";
import type { KnownChain } from "./known-chain.js";

/** How long an endpoint is left alone after it has claimed an epoch and not shown the way there. */
export const FRUITLESS_PAUSE_MS = 500;

/** What reading the chain runs on. */
export interface ReaderContext {
  /** Without one, nothing is verified and no handover is asked for. */
  readonly chain: KnownChain | undefined;
  readonly clock: Clock;
  readonly closed: AbortSignal;
  /** For one page. */
  readonly timeoutMs: number;
}

/**
 * Reads the chain at one endpoint. Each has its own reader, so a slow liar holds up nothing but its own answers. Another
 * page is asked for only after one that brought a true handover, and a page is dropped at its first false one.
 */
export class ChainReader {
  private following: Promise<void> | undefined;
  private pausedUntil = -Infinity;

  constructor(
    readonly link: Link,
    private readonly context: ReaderContext,
  ) {}

  /** What the endpoint says of the members, once it has shown the chain up to the epoch that it claims. */
  async read(signal?: AbortSignal): Promise<MembershipStatus | Failure> {
    const { chain, clock, closed, timeoutMs } = this.context;
    const { members } = this.link;
    if (!members) return { kind: "unreached", reason: "it does not serve the chain" };
    for (;;) {
      const after = chain?.epoch;
      const reply = await withinTime(clock, timeoutMs, [closed, signal], (late) => members.read(after, late));
      const report = "text" in reply && reply.status === 200 && parseMembersReport(reply.text);
      if (!report) return failureOf(reply);
      const { status, handovers } = report;
      if (!chain || after === undefined) return status;
      const fault = chain.extend(after, handovers);
      if (fault) return { kind: "unclear", reason: `its chain is false, or another cluster's. ${fault.slice(0, -1)}` };
      const { epoch } = status.configuration;
      if (epoch <= chain.epoch) return status;
      if (handovers.length === 0)
        return { kind: "unclear", reason: `it claims epoch ${epoch}, and shows no way there` };
    }
  }

  /** Tries to learn of `epoch`, which the endpoint has claimed. All the calls that wait for that share one reading. */
  follow(epoch: number): Promise<void> {
    const { chain, clock } = this.context;
    if (!this.following && clock.now() < this.pausedUntil) return Promise.resolve();
    this.following ??= this.read().then(() => {
      this.following = undefined;
      if ((chain?.epoch ?? 0) < epoch) this.pausedUntil = clock.now() + FRUITLESS_PAUSE_MS;
    });
    return this.following;
  }
}
