import type { Transport } from "@nic/core";
import { isBytes, listOf, tryParse } from "@nic/core/internal";
import * as z from "zod";
import type { ReplicaDropReason } from "../api.js";
import { MAX_HANDOVERS_PER_ANSWER } from "../limits.js";
import type { Ledger } from "../storage/ledger.js";
import type { Handover, Verifier } from "./api.js";
import type { Chain } from "./chain.js";
import { openHandover } from "./handover.js";

const count = z.int().min(0);

/** The sender is in `epoch`. The first of `handovers`, if there are any, ends the epoch `after`. */
const messageSchema = z.object({
  epoch: count,
  after: count,
  handovers: listOf(z.custom<Uint8Array>(isBytes), MAX_HANDOVERS_PER_ANSWER),
});

/** What the exchange works with. */
export interface ChainExchangeParts {
  readonly chain: Chain;
  readonly ledger: Ledger;
  readonly verifier: Verifier;
  readonly link: Transport;
  drop(reason: ReplicaDropReason): void;
}

/** Brings peers that are in different epochs to the later one (M6). Each gets at most one note and one answer per d. */
export class ChainExchange {
  private readonly told = new Set<string>();
  private readonly served = new Set<string>();
  private readonly parts: ChainExchangeParts;

  constructor(parts: ChainExchangeParts) {
    this.parts = parts;
  }

  /** Tells `peer`, which may be in another epoch, which one this replica is in. */
  tell(peer: string): void {
    if (this.told.has(peer)) return;
    this.told.add(peer);
    this.send(peer, this.parts.chain.current.number);
  }

  /** Sends the latest handover, ahead of the new epoch's first message. */
  announce(peers: readonly string[]): void {
    for (const peer of peers) this.send(peer, this.parts.chain.current.number - 1);
  }

  receive(from: string, given: unknown): void {
    const { chain, drop } = this.parts;
    const message = tryParse(messageSchema, given);
    if (message === undefined) {
      drop("malformed");
      return;
    }
    if (!this.adopt(message.after, message.handovers)) drop("badSignature");
    if (message.epoch > chain.current.number) this.tell(from);
    if (message.epoch >= chain.current.number || this.served.has(from)) return;
    this.served.add(from);
    this.send(from, message.epoch);
  }

  /** Takes those of `handovers` that are new here, up to the first that is forged. Returns whether none was. */
  adopt(after: number, handovers: readonly Handover[]): boolean {
    const { chain, ledger, verifier } = this.parts;
    if (after > chain.current.number) return true;
    for (const handover of handovers.slice(chain.current.number - after)) {
      const certificate = openHandover(verifier, chain.current.configuration, handover);
      if (certificate === undefined) return false;
      ledger.takeHandover(certificate);
    }
    return true;
  }

  tick(): void {
    this.told.clear();
    this.served.clear();
  }

  private send(peer: string, after: number): void {
    const { chain, link } = this.parts;
    link.send(peer, { epoch: chain.current.number, after, handovers: chain.answerAfter(after) });
  }
}
