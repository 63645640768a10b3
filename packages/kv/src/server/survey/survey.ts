import type { Transport, Value } from "@nic/core";
import { TokenBucket, tryParse } from "@nic/core/internal";
import {
  type ClusterReport,
  type MemberDetails,
  type MemberReport,
  memberDetailsSchema,
  memberReportSchema,
  type SurveyedMember,
} from "../../api/cluster-report.js";
import { envelope, isSurvey, messageSchema } from "./channel.js";
import { type Measured, ownDetails, ownReport, type Sources } from "./own-report.js";
import { ReplyCollector } from "./reply-collector.js";

/** The least time between two surveys. A survey costs 2n² messages in all. */
const GAP_MS = { least: 250, perMember: 20 };
/** Rounds of pings may be this much of that apart, so that a question which comes a little early still gets a new one. */
const PING_GAP = 0.75;
/** A pong is waited for during 2d, within these bounds, and a report twice as long. */
const WAIT_MS = { least: 250, most: 2000 };
/** A pong that missed its wait still counts for this long, or the slowest links would never show a round trip. */
const FRESH_MS = 2000;
/** Questions that left evenly spaced can arrive together. */
const QUESTION_BURST = 4;

type Members = ClusterReport["members"];

export interface SurveyOptions extends Sources {
  readonly transport: Transport;
  readonly maxDelayMs: number;
  readonly onBug: (error: Error) => void;
}

/** Asks every member how it is, and answers when another asks. Unasked, it sends nothing and keeps no timer. */
export class Survey {
  /** Peers' messages that were thrown away. */
  readonly dropped = { malformed: 0, overRate: 0 };
  private readonly options: SurveyOptions;
  private readonly peers: readonly string[];
  private readonly gapMs: number;
  private readonly waitMs: number;
  /** For each peer, how often it may ask each kind of question. */
  private readonly rateLimits: ReadonlyMap<string, Readonly<Record<"ping" | "ask", TokenBucket>>>;
  private readonly unsubscribe: () => void;
  /** The last pong of each peer. */
  private readonly pongs = new Map<string, { sentMs: number; peerMs: number; heardMs: number }>();
  /** Peers that let a wait run out, and have said nothing since. */
  private readonly silent = new Set<string>();
  private pinging: { readonly sentMs: number; readonly replies: ReplyCollector; open: boolean } | undefined;
  private asking:
    | { readonly sentMs: number; readonly replies: ReplyCollector; readonly reports: Map<string, SurveyedMember> }
    | undefined;
  private shared: Promise<Members> | undefined;
  private skipPause: (() => void) | undefined;
  private closed = false;

  constructor(options: SurveyOptions) {
    const { transport, clock, maxDelayMs } = options;
    this.options = options;
    this.peers = transport.members.filter((name) => name !== transport.self);
    this.gapMs = Math.max(GAP_MS.least, GAP_MS.perMember * transport.members.length);
    this.waitMs = Math.min(Math.max(2 * maxDelayMs, WAIT_MS.least), WAIT_MS.most);
    // Two questions for each gap leave room for a peer whose clock runs fast.
    const bucket = (): TokenBucket => new TokenBucket(2 * (1000 / this.gapMs), clock, QUESTION_BURST);
    this.rateLimits = new Map(this.peers.map((peer) => [peer, { ping: bucket(), ask: bucket() }]));
    this.unsubscribe = transport.subscribe({
      message: (from, message) => {
        if (isSurvey(message) && this.peers.includes(from)) this.receive(from, message[1]);
      },
    });
  }

  /** What each member says. Callers that overlap share one survey. */
  take(): Promise<Members> {
    this.shared ??= this.run().finally(() => {
      this.shared = undefined;
    });
    return this.shared;
  }

  /** Ends every wait. Whoever waits gets the reports that have come. */
  close(): void {
    this.closed = true;
    this.unsubscribe();
    this.skipPause?.();
    this.pinging?.replies.end();
    this.asking?.replies.end();
  }

  private async run(): Promise<Members> {
    const { transport, clock } = this.options;
    const pauseMs = this.asking ? this.asking.sentMs + this.gapMs - clock.now() : 0;
    if (pauseMs > 0 && !this.closed) await this.pause(pauseMs);

    const reports = new Map<string, SurveyedMember>();
    const pinged = this.ping();
    const replies = this.awaitReplies(2 * this.waitMs);
    this.asking = { sentMs: clock.now(), replies, reports };
    this.broadcast(["ask", this.asking.sentMs]);
    await pinged;
    // Not after the others' reports, or under load this member would always seem ahead.
    reports.set(transport.self, { name: transport.self, report: this.report(), details: ownDetails(this.options) });
    await replies.done;
    return transport.members.map((name) => reports.get(name) ?? { name, report: null });
  }

  private pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const cancel = this.options.clock.schedule(ms, resolve);
      this.skipPause = () => {
        cancel();
        resolve();
      };
    });
  }

  /** Resolves once the round trips are as fresh as the rate limit lets them be. */
  private async ping(): Promise<void> {
    const now = this.options.clock.now();
    if (!this.pinging || (!this.pinging.open && now - this.pinging.sentMs >= PING_GAP * this.gapMs)) {
      this.pinging = { sentMs: now, replies: this.awaitReplies(this.waitMs), open: true };
      this.broadcast(["ping", now]);
    }
    const round = this.pinging;
    await round.replies.done;
    round.open = false;
  }

  /** A frozen peer holds up the first survey, and not each one after it. */
  private awaitReplies(waitMs: number): ReplyCollector {
    const { clock, replica } = this.options;
    const connected = this.connected();
    const awaited = replica
      .status()
      .peers.filter(({ name, reachable }) => connected.includes(name) && (reachable || !this.silent.has(name)))
      .map(({ name }) => name);
    const replies = new ReplyCollector(clock, awaited, waitMs);
    void replies.done.then((missing) => {
      for (const peer of missing) this.silent.add(peer);
    });
    return replies;
  }

  private connected(): string[] {
    const { peers } = this.options.mesh.status();
    return this.closed ? [] : peers.filter(({ connected }) => connected).map(({ name }) => name);
  }

  private broadcast(message: Value): void {
    if (!this.closed) this.options.transport.broadcast(envelope(message));
  }

  private receive(from: string, raw: unknown): void {
    const { transport, clock, onBug } = this.options;
    const message = tryParse(messageSchema, raw);
    if (!message) return void this.dropped.malformed++;
    this.silent.delete(from);
    if (message[0] === "pong") this.hearPong(from, message[1], message[2]);
    else if (message[0] === "report") this.hearReport(from, message[1], message[2], message[3]);
    else if (!this.rateLimits.get(from)?.[message[0]].take()) this.dropped.overRate++;
    else if (message[0] === "ping") transport.send(from, envelope(["pong", message[1], clock.now()]));
    else this.answer(from, message[1]).catch(onBug);
  }

  private async answer(to: string, askedMs: number): Promise<void> {
    await this.ping();
    if (this.closed) return;
    // An interface does not pass for a `Value`, though these hold nothing else.
    const message = ["report", askedMs, this.report(), ownDetails(this.options)] as unknown as Value;
    this.options.transport.send(to, envelope(message));
  }

  private hearPong(from: string, sentMs: number, peerMs: number): void {
    const earlier = this.pongs.get(from);
    if (!this.pinging || sentMs > this.pinging.sentMs || (earlier && sentMs <= earlier.sentMs)) return;
    const heardMs = this.options.clock.now();
    // A peer could otherwise make this member's own report fail the others' checks.
    if (!Number.isSafeInteger(Math.ceil((heardMs - sentMs) * 1000))) return void this.dropped.malformed++;
    this.pongs.set(from, { sentMs, peerMs, heardMs });
    if (sentMs === this.pinging.sentMs) this.pinging.replies.markAnswered(from);
  }

  private hearReport(from: string, askedMs: number, raw: unknown, rawDetails: unknown): void {
    if (askedMs !== this.asking?.sentMs || this.asking.reports.has(from)) return;
    const report = tryParse(memberReportSchema, raw);
    const details = tryParse(memberDetailsSchema, rawDetails);
    const { members } = this.options.transport;
    const others = members.filter((name) => name !== from);
    const fits =
      report?.name === from &&
      report.peers.length === others.length &&
      report.peers.every(({ name }, i) => name === others[i]) &&
      details !== undefined &&
      namesIn(details).every((name) => members.includes(name));
    if (!fits) this.dropped.malformed++;
    this.asking.reports.set(from, fits ? { name: from, report, details } : { name: from, report: null });
    this.asking.replies.markAnswered(from);
  }

  private report(): MemberReport {
    return ownReport(this.options, (peer) => this.measured(peer));
  }

  private measured(peer: string): Measured | undefined {
    const pong = this.pongs.get(peer);
    if (!pong || !this.pinging) return undefined;
    const { sentMs, peerMs, heardMs } = pong;
    const lateButFresh = heardMs - sentMs > this.waitMs && heardMs >= this.pinging.sentMs - FRESH_MS;
    if (sentMs !== this.pinging.sentMs && !lateButFresh) return undefined;
    return { roundTripMs: Math.ceil((heardMs - sentMs) * 1000) / 1000, clocks: { sentMs, peerMs } };
  }
}

function namesIn({ proposer, lastReplacement }: MemberDetails): string[] {
  return [proposer, lastReplacement?.proposer, lastReplacement?.successor].filter((name) => typeof name === "string");
}
