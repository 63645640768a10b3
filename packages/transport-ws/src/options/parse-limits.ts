import { DEFAULT_MESSAGE_BYTES, defaultLimits, type Limits, MAX_WHOLE_BYTES } from "../limits.js";
import { fieldsOf, found, refuse } from "./fields.js";

/** The limits that a user may set, each with its least and greatest value. */
const RANGES = {
  messageBytes: [MAX_WHOLE_BYTES, 2 ** 28],
  sendBufferBytes: [2 ** 20, 2 ** 32],
  // Any less would not pay for a few frames a second.
  receiveBytesPerSecond: [2 ** 20, 2 ** 40],
  handshakeMs: [100, 3_600_000],
  unprovenConnections: [0, 65_536],
} as const;

/** The option `limits`, filled in with the defaults. */
export function parseLimits(option: unknown, maxDelayMs: number): Limits {
  const fields = fieldsOf(option, "limits", Object.keys(RANGES));
  const chosen: Record<string, number> = {};
  for (const [name, [least, most]] of Object.entries(RANGES)) {
    const value = fields[name];
    if (value === undefined) continue;
    if (typeof value !== "number" || !Number.isInteger(value) || value < least || value > most) {
      refuse(`The option limits.${name} must be a whole number from ${least} to ${most}${found(value)}.`);
    }
    chosen[name] = value;
  }
  const limits = { ...defaultLimits(maxDelayMs, chosen.messageBytes ?? DEFAULT_MESSAGE_BYTES), ...chosen };
  if (limits.sendBufferBytes < 2 * limits.messageBytes) {
    refuse(`The option limits.sendBufferBytes must be at least twice limits.messageBytes, ${limits.messageBytes}.`);
  }
  return limits;
}
