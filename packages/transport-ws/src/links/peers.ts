import type { MeshStatus } from "../api.js";
import type { Entry } from "../directory.js";
import type { Reporter } from "../reporter.js";
import type { DialHost } from "./dial.js";
import { Peer } from "./peer.js";

/** The mesh's peers: at first the founders, and then the members that a replica gives it. */
export class Peers {
  /** Those that a broadcast reaches. */
  everyone: readonly Peer[] = [];
  private byName = new Map<string, Peer>();
  /** The removed ones whose sockets are still closing. */
  private readonly closing = new Set<Promise<void>>();
  private readonly host: DialHost;
  private readonly reporter: Reporter;

  constructor(host: DialHost, reporter: Reporter) {
    const { members, self } = host.config;
    this.host = host;
    this.reporter = reporter;
    for (const member of members) if (member !== self) this.byName.set(member.name, new Peer(member, host, reporter));
    this.everyone = [...this.byName.values()];
  }

  get(name: string): Peer | undefined {
    return this.byName.get(name);
  }

  connect(): void {
    for (const peer of this.everyone) peer.connect();
  }

  /** A retiree is soon gone for good, so it is dialled only by a member that it cannot dial. */
  follow(members: readonly Entry[], retiree: Entry | undefined): void {
    const { host, reporter, byName: earlier } = this;
    const lacksAddress = members.some(({ name, address }) => name === host.config.self.name && address === undefined);
    const entries = [...members, ...(retiree ? [lacksAddress ? retiree : { ...retiree, address: undefined }] : [])];
    this.byName = new Map();
    for (const entry of entries.filter(({ name }) => name !== host.config.self.name)) {
      const peer = earlier.get(entry.name) ?? new Peer(entry, host, reporter);
      this.byName.set(entry.name, peer);
      peer.moveTo(entry.address);
    }
    this.everyone = members.flatMap(({ name }) => this.byName.get(name) ?? []);
    for (const [name, peer] of earlier) if (!this.byName.has(name)) this.remove(name, peer);
    reporter.names = new Map(entries.map(({ name, label }) => [name, label]));
  }

  status(): MeshStatus["peers"] {
    return this.everyone.map((peer) => {
      const status = peer.status();
      return { ...status, name: this.reporter.names.get(status.name) ?? status.name };
    });
  }

  async close(): Promise<void> {
    await Promise.all([...[...this.byName.values()].map((peer) => peer.close()), ...this.closing]);
  }

  private remove(name: string, peer: Peer): void {
    const wasConnected = peer.isConnected;
    const closed = peer.close().then(() => void this.closing.delete(closed));
    this.closing.add(closed);
    if (wasConnected) this.reporter.down(name, "it is no longer a member");
  }
}
