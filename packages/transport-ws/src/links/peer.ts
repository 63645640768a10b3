import { equalValues, type LinkProblem } from "@nic/core";
import { TokenBucket } from "@nic/core/internal";
import type { MeshStatus } from "../api.js";
import type { MemberConfig } from "../options/config.js";
import type { Reporter } from "../reporter.js";
import type { Session } from "../wire/handshake.js";
import type { Refusal } from "../wire/hello.js";
import type { Connection } from "./connection.js";
import { type DialHost, dial } from "./dial.js";
import { Link } from "./link.js";

/** A peer that still runs is refused again at each retry. After this many without one, the refusal is out of date. */
const REFUSAL_RETRIES = 3;

/** Keeps one link to one member. Both ends dial while they have none, so it is enough that one can reach the other. */
export class Peer {
  private member: MemberConfig;
  private readonly host: DialHost;
  private readonly reporter: Reporter;
  /** The work that the peer may still cause. It outlasts links, or a peer could reconnect to clear its debt. */
  private readonly bucket: TokenBucket;
  private link: Link | undefined;
  private linkedAt = 0;
  /** The last connection that we dialled, until it has ended. */
  private call: Connection | undefined;
  private cancelRetry: (() => void) | undefined;
  private retryMs: number;
  private problem: string | undefined;
  private refusal: { readonly detail: string; readonly at: number } | undefined;
  private closed = false;

  constructor(member: MemberConfig, host: DialHost, reporter: Reporter) {
    this.member = member;
    this.host = host;
    this.reporter = reporter;
    this.bucket = new TokenBucket(host.limits.receiveBytesPerSecond, host.clock);
    this.retryMs = host.limits.firstRetryMs;
  }

  status(): MeshStatus["peers"][number] {
    const { link, problem, bucket } = this;
    return {
      name: this.member.name,
      connected: link !== undefined,
      ...(!link && problem !== undefined && { problem }),
      ...(bucket.waits > 0 && { throttled: bucket.waits }),
    };
  }

  get isConnected(): boolean {
    return this.link !== undefined;
  }

  /** The next dial goes to the member's new address. A link that works is kept. */
  moveTo(address: MemberConfig["address"]): void {
    this.member = { ...this.member, address };
    this.connect();
  }

  linkProblem(): LinkProblem | undefined {
    if (this.link) return undefined;
    const { refusal, problem, host } = this;
    if (refusal && host.clock.now() - refusal.at < REFUSAL_RETRIES * host.limits.longestRetryMs) {
      return { refused: true, reason: refusal.detail };
    }
    return problem === undefined ? undefined : { refused: false, reason: problem };
  }

  /** Whichever end dialled. A handshake that only ran out of time or room may well succeed when it is tried again. */
  noteRefusal({ reason, detail }: Refusal): void {
    if (this.link || reason === "timeout" || reason === "crowded") return;
    this.refusal = { detail, at: this.host.clock.now() };
  }

  send(message: Uint8Array, channel: string | undefined): void {
    if (this.link) this.link.send(message, channel);
    else this.reporter.drop("not-connected");
  }

  connect(): void {
    const { name, address } = this.member;
    if (!address || !this.needsCall()) return;
    const startedAt = this.host.clock.now();
    const call = dial(this.host, name, address);
    this.call = call;
    void call.ended.then((cause) => {
      this.call = undefined;
      if (!call.wasAdopted) this.problem = cause;
      // The time that a dial spent in vain has been waited already.
      this.retryLater(call.wasAdopted ? 0 : this.host.clock.now() - startedAt);
    });
  }

  /** Takes a connection on which this member has proved its key, whichever end dialled. */
  offer(connection: Connection, session: Session): void {
    if (this.isSpare(session)) {
      connection.close("normal");
      return;
    }
    this.lose("a new connection replaces it");
    // A subscriber may have closed the mesh on hearing that.
    if (this.closed) {
      connection.destroy();
      return;
    }
    const { bucket, reporter } = this;
    this.link = new Link(this.host, connection, session, { bucket, reporter, lost: (cause) => this.lose(cause) });
    this.refusal = undefined;
    this.linkedAt = this.host.clock.now();
    this.stopRetrying();
    if (session.lastWord) connection.send(session.lastWord);
    this.reporter.up(this.member.name);
  }

  async close(): Promise<void> {
    this.closed = true;
    this.stopRetrying();
    const { link, call } = this;
    this.link = undefined;
    link?.close();
    if (call !== link?.connection) call?.destroy();
    await Promise.all([link?.connection.ended, call?.ended]);
  }

  /**
   * When both ends dial at once, the second connection arrives within the time limit of a handshake. One that comes
   * later, or from a new run of the peer, means that the peer has lost the link that we still hold.
   */
  private isSpare({ lastWord, peerRun }: Session): boolean {
    if (!this.link || !lastWord) return false;
    return equalValues(peerRun, this.link.session.peerRun) && this.linkAgeMs() < this.host.limits.handshakeMs;
  }

  private lose(cause: string): void {
    if (!this.link) return;
    const { firstRetryMs, longestRetryMs } = this.host.limits;
    // A link that dies young counts as one more failure, or a peer that hangs up at once would be dialled at full speed.
    if (this.linkAgeMs() >= longestRetryMs) this.retryMs = firstRetryMs;
    this.link.abandon();
    this.link = undefined;
    this.problem = cause;
    this.retryLater(0);
    this.reporter.down(this.member.name, cause);
  }

  private retryLater(waitedMs: number): void {
    if (!this.needsCall()) return;
    // The spread keeps members that lost a peer together from all dialling it together.
    const waitMs = Math.max(this.retryMs * (0.5 + Math.random() / 2) - waitedMs, 0);
    this.retryMs = Math.min(2 * this.retryMs, this.host.limits.longestRetryMs);
    this.cancelRetry = this.host.clock.schedule(waitMs, () => {
      this.cancelRetry = undefined;
      this.connect();
    });
  }

  private stopRetrying(): void {
    this.cancelRetry?.();
    this.cancelRetry = undefined;
  }

  private needsCall(): boolean {
    return this.member.address !== undefined && !(this.closed || this.link || this.call || this.cancelRetry);
  }

  private linkAgeMs(): number {
    return this.host.clock.now() - this.linkedAt;
  }
}
