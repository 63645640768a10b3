import { encodeValue } from "@nic/core";
import type { Proof } from "../block.js";
import { CHAIN_ANSWER_BYTES, MAX_HANDOVERS_PER_ANSWER } from "../limits.js";
import { schemasFor } from "../messages.js";
import { Keys } from "../storage/keys.js";
import { packValue } from "../storage/record.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Configuration, Handover } from "./api.js";
import { Epoch } from "./epoch.js";
import { configurationAfter } from "./handover.js";

/** Every epoch so far. Its handovers are stored for ever, outside the log that is compacted (M6). */
export class Chain {
  current: Epoch;
  private readonly epochs: Epoch[];
  private readonly publicKey: string;
  private readonly buffer: WriteBuffer;

  constructor(buffer: WriteBuffer, publicKey: string, first: Configuration) {
    this.buffer = buffer;
    this.publicKey = publicKey;
    this.current = new Epoch(publicKey, first);
    this.epochs = [this.current];
    for (;;) {
      const { number, quorums } = this.current;
      const stored = buffer.getRecord(Keys.handover(number), schemasFor(quorums).certificate);
      if (stored === undefined) return;
      this.enter(stored);
    }
  }

  epoch(number: number): Epoch | undefined {
    return this.epochs[number];
  }

  /** The epoch whose voters decide the block at `height`. */
  at(height: number): Epoch {
    if (height > this.current.base) return this.current;
    return this.epochs.findLast(({ base }) => base < height) ?? (this.epochs[0] as Epoch);
  }

  /** Takes the verified certificate that ends the current epoch. It reaches the disk no later than the next vote. */
  append(handover: Proof): void {
    this.buffer.setInLog(Keys.handover(this.current.number), packValue(handover));
    this.enter(handover);
  }

  /** The handovers from the one that ends the epoch `number` on. */
  after(number: number): Handover[] {
    return this.epochs.slice(number + 1).map(({ handover }) => encodeValue(handover));
  }

  /** As many of them as one answer takes. */
  answerAfter(number: number): Handover[] {
    const handovers: Handover[] = [];
    let bytes = 0;
    for (const { handover } of this.epochs.slice(number + 1, number + 1 + MAX_HANDOVERS_PER_ANSWER)) {
      const encoded = encodeValue(handover);
      bytes += encoded.length;
      if (bytes > CHAIN_ANSWER_BYTES && handovers.length > 0) break;
      handovers.push(encoded);
    }
    return handovers;
  }

  private enter(handover: Proof): void {
    const previous = this.current;
    const configuration = configurationAfter(handover);
    if (configuration === undefined) throw this.buffer.damaged(`the end of epoch ${previous.number} cannot be read`);
    this.current = new Epoch(this.publicKey, configuration, { previous, handover });
    this.epochs.push(this.current);
  }
}
