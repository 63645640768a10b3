const KiB = 2 ** 10;
const MiB = 2 ** 20;

/** Every bound on what a mesh holds or waits for. docs/guides/mesh.md says what happens at each. */
export interface Limits {
  /** The encoded size of one message. Members must agree on it. */
  readonly messageBytes: number;
  /** What waits for one peer, in the queues and in the socket. */
  readonly sendBufferBytes: number;
  /** The work that one peer may cause, with each kind weighed by `Cost`. A second's worth can be saved up. */
  readonly receiveBytesPerSecond: number;
  /** From the start of a connection to the peer's proof. */
  readonly handshakeMs: number;
  /** Incoming connections that have yet to prove a key, beyond one for each member. */
  readonly unprovenConnections: number;
  /** From the start of a dial until TCP has connected. */
  readonly connectMs: number;
  /** How often a link looks whether it has sent anything, and whether it has heard anything. */
  readonly tickMs: number;
  /** How long pieces should queue on the path, ahead of whatever is sent next. */
  readonly queueMs: number;
  readonly firstRetryMs: number;
  readonly longestRetryMs: number;
  /** How long `close` waits for a peer to take what was sent. */
  readonly closeMs: number;
}

/** The same as a node's. */
export const DEFAULT_MAX_DELAY_MS = 200;
export const DEFAULT_MESSAGE_BYTES = 16 * MiB;

/** The limits that go with a delay d and a size of message. */
export function defaultLimits(maxDelayMs: number, messageBytes: number): Limits {
  // A small d says that the network is quick, but processes still pause, and a link that is cut loses messages.
  const patienceMs = Math.max(maxDelayMs, DEFAULT_MAX_DELAY_MS);
  return {
    messageBytes,
    sendBufferBytes: Math.max(32 * MiB, 2 * messageBytes),
    receiveBytesPerSecond: 256 * MiB,
    handshakeMs: 25 * patienceMs,
    unprovenConnections: 128,
    // TCP waits ever longer between tries. Starting afresh finds a healed network sooner.
    connectMs: 10 * patienceMs,
    tickMs: 2.5 * patienceMs,
    queueMs: maxDelayMs / 4,
    firstRetryMs: 25,
    longestRetryMs: 1_000,
    closeMs: 1_000,
  };
}

/** A link is dead after this many ticks in a row without a frame. A live peer sends one every second tick at least. */
export const SILENT_TICKS = 6;

/** As deep as core's `encodeValue` goes. */
export const MAX_MESSAGE_DEPTH = 80;
/** Values and keys in one message. */
export const MAX_MESSAGE_ITEMS = 2 ** 20;
/** Those of them that are strings, byte strings, arrays or objects. Each costs far more to hold than to send. */
export const MAX_MESSAGE_OBJECTS = 2 ** 18;

/** A longer message goes in pieces. Shorter ones share a frame up to this size. */
export const MAX_WHOLE_BYTES = 16 * KiB;
export const MAX_PIECE_BYTES = 64 * KiB;
/** Room for whole messages, a piece and a receipt, and for records that a later release adds. */
export const MAX_BODY_BYTES = 96 * KiB;
export const MAX_BODY_ITEMS = 20 * KiB;
/** How many messages can be on their way in pieces at once, on one lane. */
export const STREAMS = 8;
/** Only stream 0 takes longer messages. So they hold up no shorter ones, and only one is ever half received. */
export const MAX_PROMPT_BYTES = 2 * MiB;
/** The bytes of pieces that may be sent and not yet acknowledged. */
export const Window = { least: 64 * KiB, first: 128 * KiB, most: 8 * MiB } as const;

/** What things count for against `receiveBytesPerSecond`, on top of their bytes: roughly the time that each takes. */
export const Cost = {
  read: 1 * KiB,
  frame: 8 * KiB,
  /** A correct member sends none, so this can be dear. */
  badFrame: 256 * KiB,
  item: 32,
  object: 96,
} as const;

/** One peer's share of a turn of the event loop. It ends at whichever comes first. */
export const Turn = { ms: 5, cost: 2 * MiB, piecesSent: 20 } as const;
/** How much of a long message is decoded without a break. */
export const Step: { readonly items: number; readonly textBytes: number } = { items: 4 * KiB, textBytes: 1 * MiB };

/** A hello has 8 bytes for each. */
export const MAX_MEMBERS = 512;
/** A cluster's or a member's name, in UTF-8. */
export const MAX_NAME_BYTES = 255;
/** The encoded settings, which must leave a hello inside `MAX_HANDSHAKE_BYTES`. */
export const MAX_SETTINGS_BYTES = 2 * KiB;
/** The headers of the HTTP request that opens a connection. */
export const MAX_UPGRADE_BYTES = 8 * KiB;
/** What a connection may send between the WebSocket upgrade and its proof. */
export const MAX_HANDSHAKE_BYTES = 8 * KiB;
/** The handovers in one handshake. They share one frame, which is allowed on top of that. */
export const MAX_HANDOVERS = 64;
/** The WebSocket fragments of one frame. The mesh makes none, but a proxy may. */
export const MAX_FRAGMENTS = 256;
/** Different refusals announced for one peer between two of its links. Strangers choose them, so they need a bound. */
export const MAX_ANNOUNCED_REFUSALS = 16;
