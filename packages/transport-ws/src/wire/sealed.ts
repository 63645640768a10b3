import { Buffer } from "node:buffer";
import { createCipheriv, createDecipheriv, hkdfSync } from "node:crypto";
import type { Framing, Lanes } from "./framing.js";

const CIPHER = "chacha20-poly1305";
const KEY_BYTES = 32;
const NONCE_BYTES = 12;
const SEQUENCE_BYTES = 8;
const TAG_BYTES = 16;
const OPTIONS = { authTagLength: TAG_BYTES };

/** Frames of the form `sequence ‖ ciphertext ‖ tag`. Each lane has its own key, so a sequence can be the nonce. */
export function sealedFraming(secret: Uint8Array, lanes: Lanes): Framing {
  const keyOf = (lane: Uint8Array): Uint8Array =>
    new Uint8Array(hkdfSync("sha256", secret, lane, "nic/seal", KEY_BYTES));
  const [outgoingKey, incomingKey] = [keyOf(lanes.outgoing), keyOf(lanes.incoming)];
  const nonce = Buffer.alloc(NONCE_BYTES);
  const counter = nonce.subarray(-SEQUENCE_BYTES);
  let nextIncoming = 0;

  return {
    wrap(sequence, parts) {
      counter.writeUInt32BE(Math.floor(sequence / 2 ** 32), 0);
      counter.writeUInt32BE(sequence % 2 ** 32, 4);
      const cipher = createCipheriv(CIPHER, outgoingKey, nonce, OPTIONS);
      return Buffer.concat([counter, cipher.update(Buffer.concat(parts)), cipher.final(), cipher.getAuthTag()]);
    },
    open(frame) {
      if (frame.length < SEQUENCE_BYTES + TAG_BYTES) return "malformed-frame";
      counter.set(frame.subarray(0, SEQUENCE_BYTES));
      const sequence = counter.readUInt32BE(0) * 2 ** 32 + counter.readUInt32BE(4);
      if (!Number.isSafeInteger(sequence)) return "malformed-frame";
      if (sequence < nextIncoming) return "replayed";
      const decipher = createDecipheriv(CIPHER, incomingKey, nonce, OPTIONS);
      decipher.setAuthTag(frame.subarray(-TAG_BYTES));
      const body = decipher.update(frame.subarray(SEQUENCE_BYTES, -TAG_BYTES));
      try {
        decipher.final();
      } catch {
        return "bad-seal";
      }
      nextIncoming = sequence + 1;
      return { sequence, body };
    },
  };
}
