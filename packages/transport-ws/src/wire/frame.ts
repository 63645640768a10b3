import { encodeValue, equalValues } from "@nic/core";
import { z } from "zod";
import type { Keyring } from "../api.js";
import { digest } from "../keys/digest.js";
import type { Limits } from "../limits.js";
import { RECORD_OVERHEAD_BYTES } from "./body.js";
import { decodeEnvelope } from "./decode.js";
import { bytes32Schema, bytesSchema, signatureSchema } from "./schemas.js";

export type FrameFlaw = "malformed-frame" | "wrong-link" | "replayed" | "bad-signature";

/** Protects the bodies that cross one link. The handshake makes one, and the link knows no more of it than this. */
export interface Framing {
  /** The next frame to send. */
  wrap(body: Uint8Array): Uint8Array;
  /** The body of a frame that the peer made for this link, later than any opened so far. */
  open(frame: Uint8Array): Uint8Array | FrameFlaw;
}

/** A lane is one direction of one link. Its id comes from both ends' nonces, so no other lane ever has it. */
export interface Lanes {
  readonly outgoing: Uint8Array;
  readonly incoming: Uint8Array;
}

/** A frame's place in a lane. A frame has a list of them, so that one signature can serve several links. */
type Stamp = readonly [lane: Uint8Array, sequence: number];

const MAX_STAMP_BYTES = 44;
/** The signature, and the heads of the frame, of its list of stamps and of its body. */
const MAX_ENVELOPE_BYTES = 77;

const frameSchema = z.tuple([z.array(z.tuple([bytes32Schema, z.int().nonnegative()])), bytesSchema, signatureSchema]);

/** The size of a frame that carries the largest message to every member. */
export function maxFrameBytes(limits: Limits, memberCount: number): number {
  return limits.messageBytes + RECORD_OVERHEAD_BYTES + MAX_ENVELOPE_BYTES + memberCount * MAX_STAMP_BYTES;
}

/** Frames of the form `[stamps, body, signature]`. */
export function signedFraming(keyring: Keyring, peer: string, lanes: Lanes, memberCount: number): Framing {
  const budget = { depth: 3, objects: 4 + 2 * memberCount };
  let nextOutgoing = 0;
  let nextIncoming = 0;

  return {
    wrap(body) {
      const stamps: Stamp[] = [[lanes.outgoing, nextOutgoing++]];
      return encodeValue([stamps, body, keyring.sign(signedPart(stamps, body))]);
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
      return body;
    },
  };
}

/** Ed25519 would hash a large body twice over, so it is given a digest. */
function signedPart(stamps: readonly Stamp[], body: Uint8Array): Uint8Array {
  return encodeValue([stamps, digest(body)]);
}
