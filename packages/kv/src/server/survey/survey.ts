import type { Transport, Value } from "@nic/core";
import { TokenBucket, tryParse } from "@nic/core/internal";
import type { ClusterReport, MemberReport, SurveyedMember } from "../../api/cluster-report.js";
import { reportMembership } from "../http/membership-status.js";
import { envelope, isSurvey, messageSchema } from "./channel.js";
import { type Measured, ownDetails, ownReport, type Sources } from "./own-report.js";
import { amongVoters, checkReport } from "./peer-report.js";
import { ReplyCollector } from "./reply-collector.js";
import { type Roster, type RosterEntry, rosterOf } from "./roster.js";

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

/** What a survey finds out. */
export type Findings = Pick<ClusterReport, "self" | "members" | "nonVoters" | "membership" | "fastPath">;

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
  private roster: Roster;
  private readonly waitMs: number;
  /** For each peer that has asked, how often it may ask each kind of question. */
  private readonly rateLimits = new Map<string, Readonly<Record<"ping" | "ask", TokenBucket>>>();
  private readonly stops: readonly (() => void)[];
  /** The last pong of each peer. */
  private readonly pongs = new Map<string, { sentMs: number; peerMs: number; heardMs: number }>();
  /** Peers that let a wait run out, and have said nothing since. */
  private readonly silent = new Set<string>();
  private pinging: { readonly sentMs: number; readonly replies: ReplyCollector; open: boolean } | undefined;
  private asking:
    | { readonly sentMs: number; readonly replies: ReplyCollector; readonly reports: Map<string, SurveyedMember> }
    | undefined;
  private shared: Promise<Findings> | undefined;
  private skipPause: (() => void) | undefined;
  private closed = false;

  constructor(options: SurveyOptions) {
    const { transport, replica, maxDelayMs } = options;
    this.options = options;
    this.roster = rosterOf(replica, transport);
    this.waitMs = Math.min(Math.max(2 * maxDelayMs, WAIT_MS.least), WAIT_MS.most);
    this.stops = [
      transport.subscribe({
        message: (from, message) => {
          const sender = isSurvey(message) && this.peers.find(({ peer }) => peer === from);
          if (sender) this.receive(sender, message[1]);
        },
        up: (peer) => this.silent.delete(peer),
      }),
      replica.on("configuration", () => this.followMembers()),
    ];
  }

  /** What each member says. Callers that overlap share one survey. */
  take(): Promise<Findings> {
    this.shared ??= this.run().finally(() => {
      this.shared = undefined;
    });
    return this.shared;
  }

  /** Ends every wait. Whoever waits gets the reports that have come. */
  close(): void {
    this.closed = true;
    for (const stop of this.stops) stop();
    this.skipPause?.();
    this.pinging?.replies.end();
    this.asking?.replies.end();
  }

  private get peers(): RosterEntry[] {
    return this.roster.entries.filter(({ peer }) => peer !== this.options.transport.self);
  }

  private get gapMs(): number {
    return Math.max(GAP_MS.least, GAP_MS.perMember * this.roster.voters.length);
  }

  private followMembers(): void {
    this.roster = rosterOf(this.options.replica, this.options.transport);
    this.rateLimits.clear();
    for (const table of [this.pongs, this.silent]) {
      for (const peer of table.keys()) if (!this.isPeer(peer)) table.delete(peer);
    }
  }

  private isPeer(peer: string): boolean {
    return this.roster.entries.some((entry) => entry.peer === peer);
  }

  private async run(): Promise<Findings> {
    const { transport, clock } = this.options;
    const pauseMs = this.asking ? this.asking.sentMs + this.gapMs - clock.now() : 0;
    if (pauseMs > 0 && !this.closed) await this.pause(pauseMs);

    const reports = new Map<string, SurveyedMember>();
    const pinged = this.ping();
    const retirees = this.retireesToAsk();
    const replies = this.awaitReplies([...this.connectedPeers(), ...retirees], 2 * this.waitMs);
    this.asking = { sentMs: clock.now(), replies, reports };
    this.broadcast(["ask", this.asking.sentMs]);
    for (const peer of retirees) transport.send(peer, envelope(["ask", this.asking.sentMs]));
    await pinged;
    // Not after the others' reports, or under load this member would always seem ahead.
    const report = this.report();
    reports.set(transport.self, { name: report.name, report, details: ownDetails(this.options, this.roster) });
    await replies.done;
    return this.findingsOf(reports);
  }

  /** By the members of the epoch in which the survey ends. */
  private findingsOf(reports: ReadonlyMap<string, SurveyedMember>): Findings {
    const { replica, mesh } = this.options;
    const { entries, voters } = this.roster;
    const all = entries.map(({ peer, name, role }) => ({
      role,
      member: amongVoters(voters, reports.get(peer) ?? { name, report: null }),
    }));
    const status = replica.membership.status();
    const { name: self } = replica.status();
    return {
      self,
      fastPath: status.configuration.fastPath,
      members: all.filter(({ role }) => role === "voter").map(({ member }) => member),
      nonVoters: all
        .filter(({ role, member }) => role === "learner" || (role !== "voter" && member.report))
        .map(({ role, member }) => ({ ...member, role })),
      membership: reportMembership(self, status, mesh.status().peers),
    };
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
      this.pinging = { sentMs: now, replies: this.awaitReplies(this.connectedPeers(), this.waitMs), open: true };
      this.broadcast(["ping", now]);
    }
    const round = this.pinging;
    await round.replies.done;
    round.open = false;
  }

  private awaitReplies(peers: readonly string[], waitMs: number): ReplyCollector {
    const replies = new ReplyCollector(this.options.clock, peers, waitMs);
    void replies.done.then((missing) => {
      for (const peer of missing) if (this.isPeer(peer)) this.silent.add(peer);
    });
    return replies;
  }

  /** The voters and the learner that are worth waiting for. A frozen one holds up the first survey, and no later one. */
  private connectedPeers(): string[] {
    if (this.closed) return [];
    const links = this.options.mesh.status().peers;
    const voters = this.options.replica.status().peers;
    const isAwaited = ({ peer, name, role }: RosterEntry): boolean => {
      const named = (other: { readonly name: string }): boolean => other.name === name;
      // The mesh lists the learner after the voters, one of which has the same name while its key is rotated.
      if (role !== "voter") return role === "learner" && !!links.findLast(named)?.connected && !this.silent.has(peer);
      return !!links.find(named)?.connected && (!!voters.find(named)?.reachable || !this.silent.has(peer));
    };
    return this.peers.filter(isAwaited).map(({ peer }) => peer);
  }

  /** No broadcast reaches a retiree. It is soon gone for good, so once it is silent it is not asked until it links again. */
  private retireesToAsk(): string[] {
    const { transport } = this.options;
    return this.peers
      .filter(({ peer, role }) => role === "retiree" && !this.silent.has(peer) && !transport.linkProblem?.(peer))
      .flatMap(({ peer }) => (this.closed ? [] : peer));
  }

  private broadcast(message: Value): void {
    if (!this.closed) this.options.transport.broadcast(envelope(message));
  }

  private receive(sender: RosterEntry, raw: unknown): void {
    const from = sender.peer;
    const { transport, clock, onBug } = this.options;
    const message = tryParse(messageSchema, raw);
    if (!message) return void this.dropped.malformed++;
    this.silent.delete(from);
    if (message[0] === "pong") this.hearPong(from, message[1], message[2]);
    else if (message[0] === "report") this.hearReport(sender, message[1], message[2], message[3]);
    else if (!this.rateLimitsOf(from)[message[0]].take()) this.dropped.overRate++;
    else if (message[0] === "ping") transport.send(from, envelope(["pong", message[1], clock.now()]));
    else this.answer(from, message[1]).catch(onBug);
  }

  private rateLimitsOf(peer: string): Readonly<Record<"ping" | "ask", TokenBucket>> {
    // Two questions for each gap leave room for a peer whose clock runs fast.
    const bucket = (): TokenBucket => new TokenBucket(2 * (1000 / this.gapMs), this.options.clock, QUESTION_BURST);
    const limits = this.rateLimits.get(peer) ?? { ping: bucket(), ask: bucket() };
    this.rateLimits.set(peer, limits);
    return limits;
  }

  private async answer(to: string, askedMs: number): Promise<void> {
    await this.ping();
    if (this.closed) return;
    // An interface does not pass for a `Value`, though these hold nothing else.
    const message = ["report", askedMs, this.report(), ownDetails(this.options, this.roster)] as unknown as Value;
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

  private hearReport(sender: RosterEntry, askedMs: number, raw: unknown, rawDetails: unknown): void {
    if (askedMs !== this.asking?.sentMs || this.asking.reports.has(sender.peer)) return;
    const member = checkReport(this.roster, sender, raw, rawDetails);
    if (!member) this.dropped.malformed++;
    this.asking.reports.set(sender.peer, member ?? { name: sender.name, report: null });
    this.asking.replies.markAnswered(sender.peer);
  }

  private report(): MemberReport {
    // The voters come first in the roster.
    return ownReport(this.options, (name) => this.measured(this.peers.find((entry) => entry.name === name)?.peer));
  }

  private measured(peer = ""): Measured | undefined {
    const pong = this.pongs.get(peer);
    if (!pong || !this.pinging) return undefined;
    const { sentMs, peerMs, heardMs } = pong;
    const lateButFresh = heardMs - sentMs > this.waitMs && heardMs >= this.pinging.sentMs - FRESH_MS;
    if (sentMs !== this.pinging.sentMs && !lateButFresh) return undefined;
    return { roundTripMs: Math.ceil((heardMs - sentMs) * 1000) / 1000, clocks: { sentMs, peerMs } };
  }
}
