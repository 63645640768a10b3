import { Buffer } from "node:buffer";
import { encodeValue, equalValues } from "@nic/core";
import { z } from "zod";
import type { Keyring } from "../api.js";
import { digest } from "../keys/digest.js";
import { SIGNATURE_BYTES } from "../keys/ed25519.js";
import { decodeEnvelope } from "./decode.js";
import type { Framing, Lanes } from "./framing.js";
import { arrayHead, bytesHead } from "./heads.js";
import { bytes32Schema, bytesSchema, signatureSchema } from "./schemas.js";

/** A frame's place in a lane. A frame has a list of them, so that one signature can serve several links. */
type Stamp = readonly [lane: Uint8Array, sequence: number];

const FRAME_HEAD = Uint8Array.of(arrayHead(3));
const BLANK_SIGNATURE = encodeValue(new Uint8Array(SIGNATURE_BYTES));

const frameSchema = z.tuple([z.array(z.tuple([bytes32Schema, z.int().nonnegative()])), bytesSchema, signatureSchema]);

/** Frames of the form `[stamps, body, signature]`. */
export function signedFraming(keyring: Keyring, peer: string, lanes: Lanes, memberCount: number): Framing {
  const budget = { depth: 3, items: 4 + 3 * memberCount, objects: 4 + 2 * memberCount };
  let nextIncoming = 0;

  return {
    wrap(sequence, parts) {
      const stamps: Stamp[] = [[lanes.outgoing, sequence]];
      const size = parts.reduce((sum, { length }) => sum + length, 0);
      const frame = Buffer.concat([FRAME_HEAD, encodeValue(stamps), bytesHead(size), ...parts, BLANK_SIGNATURE]);
      const body = frame.subarray(-BLANK_SIGNATURE.length - size, -BLANK_SIGNATURE.length);
      frame.set(keyring.sign(signedPart(stamps, body)), frame.length - SIGNATURE_BYTES);
      return frame;
    },
    open(frame) {
      const envelope = decodeEnvelope(frame, budget);
      // zod would describe every bad element of a long list, at a far greater cost than the sender's.
      if (!Array.isArray(envelope) || !Array.isArray(envelope[0]) || envelope[0].length > memberCount) {
        return "malformed-frame";
      }
      const parsed = frameSchema.safeParse(envelope);
      if (!parsed.success) return "malformed-frame";
      const [stamps, body, signature] = parsed.data;
      const sequence = stamps.find(([lane]) => equalValues(lane, lanes.incoming))?.[1];
      if (sequence === undefined) return "wrong-link";
      // A gap is allowed, or one damaged frame would silence the link for good.
      if (sequence < nextIncoming) return "replayed";
      if (!keyring.verify(peer, signedPart(stamps, body), signature)) return "bad-signature";
      nextIncoming = sequence + 1;
      return { sequence, body };
    },
  };
}

/** Ed25519 would hash a large body twice over, so it is given a digest. */
function signedPart(stamps: readonly Stamp[], body: Uint8Array): Uint8Array {
  return encodeValue([stamps, digest(body)]);
}
