const KiB = 2 ** 10;
const MiB = 2 ** 20;

/** Every bound on what a mesh holds or waits for. docs/transport.md says what happens at each. */
export interface Limits {
  /** The encoded size of one message. Members must agree on it. */
  readonly messageBytes: number;
  /** Strings, keys, byte strings, arrays and objects in one message. Each costs far more to hold than to send. */
  readonly messageObjects: number;
  /** The size up to which messages share a frame. At most `messageObjects`, so that sharing never passes that. */
  readonly sharedBodyBytes: number;
  /** What waits for one peer, in the queue and in the socket. */
  readonly sendBufferBytes: number;
  /** From the start of a connection to the peer's proof. */
  readonly handshakeMs: number;
  /** What a connection may send between the WebSocket upgrade and its proof. */
  readonly handshakeBytes: number;
  /** Incoming connections that have yet to prove a key, beyond one for each member. */
  readonly unprovenConnections: number;
  readonly firstRetryMs: number;
  readonly longestRetryMs: number;
  /** How long `close` waits for a peer to take what was sent. */
  readonly closeMs: number;
}

export const DEFAULT_LIMITS: Limits = {
  messageBytes: 16 * MiB,
  messageObjects: 2 ** 20,
  sharedBodyBytes: 1 * MiB,
  sendBufferBytes: 32 * MiB,
  handshakeMs: 5_000,
  handshakeBytes: 8 * KiB,
  unprovenConnections: 128,
  firstRetryMs: 25,
  longestRetryMs: 1_000,
  closeMs: 1_000,
};

/** As deep as core's `encodeValue` goes. */
export const MAX_MESSAGE_DEPTH = 80;
/** A cluster's or a member's name, in UTF-8. */
export const MAX_NAME_BYTES = 255;
/** The encoded settings, which must leave a hello well inside `handshakeBytes`. */
export const MAX_SETTINGS_BYTES = 2 * KiB;
/** The headers of the HTTP request that opens a connection. */
export const MAX_UPGRADE_BYTES = 8 * KiB;
/** Different refusals announced for one peer between two of its links. Strangers choose them, so they need a bound. */
export const MAX_ANNOUNCED_REFUSALS = 16;
