import { Buffer } from "node:buffer";
import { encodeValue, equalValues } from "@nic/core";
import { isBytes } from "@nic/core/internal";
import type { Keyring } from "../api.js";
import { digest } from "../keys/digest.js";
import { SIGNATURE_BYTES } from "../keys/ed25519.js";
import { decodeEnvelope } from "./decode.js";
import type { Framing, Lanes, Stamp } from "./framing.js";
import { arrayHead, bytesHead } from "./heads.js";

type Envelope = readonly [stamps: readonly Stamp[], body: Uint8Array, signature: Uint8Array];

const FRAME_HEAD = Uint8Array.of(arrayHead(3));
const BLANK_SIGNATURE = encodeValue(new Uint8Array(SIGNATURE_BYTES));
const LANE_BYTES = 32;

/** Frames of the form `[stamps, body, signature]`. */
export function signedFraming(keyring: Keyring, peer: string, lanes: Lanes, mostStamps: () => number): Framing {
  let nextIncoming = 0;

  return {
    stamp: (sequence) => [lanes.outgoing, sequence],
    wrap(sequence, parts, otherLinks = []) {
      const stamps: Stamp[] = [[lanes.outgoing, sequence], ...otherLinks];
      const size = parts.reduce((sum, { length }) => sum + length, 0);
      const frame = Buffer.concat([FRAME_HEAD, encodeValue(stamps), bytesHead(size), ...parts, BLANK_SIGNATURE]);
      const body = frame.subarray(-BLANK_SIGNATURE.length - size, -BLANK_SIGNATURE.length);
      frame.set(keyring.sign(signedPart(stamps, body)), frame.length - SIGNATURE_BYTES);
      return frame;
    },
    open(frame) {
      const memberCount = mostStamps();
      const envelope = decodeEnvelope(frame, { depth: 3, items: 4 + 3 * memberCount, objects: 4 + 2 * memberCount });
      if (!isEnvelope(envelope, memberCount)) return "malformed-frame";
      const [stamps, body, signature] = envelope;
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

function isEnvelope(given: unknown, maxStamps: number): given is Envelope {
  if (!Array.isArray(given) || given.length !== 3) return false;
  const [stamps, body, signature] = given;
  const hasStamps = Array.isArray(stamps) && stamps.length <= maxStamps && stamps.every(isStamp);
  return hasStamps && isBytes(body) && hasLength(signature, SIGNATURE_BYTES);
}

function isStamp(given: unknown): boolean {
  if (!Array.isArray(given) || given.length !== 2) return false;
  return hasLength(given[0], LANE_BYTES) && Number.isSafeInteger(given[1]) && given[1] >= 0;
}

function hasLength(given: unknown, length: number): boolean {
  return isBytes(given) && given.length === length;
}

/** Ed25519 would hash a large body twice over, so it is given a digest. */
function signedPart(stamps: readonly Stamp[], body: Uint8Array): Uint8Array {
  return encodeValue([stamps, digest(body)]);
}
