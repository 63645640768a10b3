const KIB = 1024;
const MIB = 1024 * KIB;

/** The largest encoded command: a value of 1 MiB, with room for its key and whatever else goes with it. */
export const MAX_COMMAND_BYTES = MIB + 64 * KIB;
/** A batch must cross a link within d, and must take the largest command with its framing. */
export const MAX_BATCH_BYTES = MAX_COMMAND_BYTES + 64;
/** Bounds how long a block of tiny commands holds the event loop. */
export const MAX_BATCH_COMMANDS = 4096;
/** The arrays, objects and byte strings in a batch. Each takes one byte to send, and far more to decode. */
export const MAX_BATCH_OBJECTS = 65_536;
/** A batch takes no further command past this many. They stand for work, and a block must be applied well within d. */
export const USUAL_BATCH_OBJECTS = 1536;
/** The longest key of the machine's state. With its prefix it fits LMDB's 1,978 bytes. */
export const MAX_KEY_BYTES = 1536;
/** The longest value of the machine's state. A chunk of a snapshot must be able to carry it. */
export const MAX_VALUE_BYTES = 4 * MIB;

/** The default of `snapshotBytes`, and what each block counts for on top of its batches. */
export const SNAPSHOT_BYTES = 16 * MIB;
export const BLOCK_BYTES = KIB;
/** What each record counts for on top of its bytes, in a chunk, a slice or a peer's budget. */
export const RECORD_BYTES = 384;
/** A chunk of a snapshot ends once it counts for this much. */
export const CHUNK_BYTES = MIB;
/** How much of the storage is read or deleted before other work gets a turn. */
export const SLICE_BYTES = 512 * KIB;
/** Under load, the members' states are compared at every so many blocks. */
export const MARK_BLOCKS = 64;
/** How many hashes, and how many snapshots, a replica tells the others of. */
export const MAX_LISTED = 4;

/** Commands that are submitted here and not settled. */
export const MAX_PENDING_COMMANDS = 16_384;
export const MAX_PENDING_BYTES = 32 * MIB;
/** Linearizable reads that wait. */
export const MAX_PENDING_READS = 16_384;

/** With this much waiting for the disk, a replica stops voting, fetching and applying until the disk catches up. */
export const MAX_UNSYNCED_BYTES = 16 * MIB;
/** How many heights' runs, each with up to n batches, stay in memory. */
export const MAX_RUNS = 4;
/** A replica that knows more final blocks than this beyond its state is catching up. */
export const MAX_LAG_BLOCKS = 2;
/** How many blocks are applied before other work gets a turn, and for how long in multiples of d. */
export const MAX_BLOCKS_PER_TURN = 256;
export const APPLY_SLICE_D = 0.05;
/** A replica with final blocks still to apply votes at one height for this many that it applies. Above 1, it gains. */
export const BLOCKS_PER_EARLY_VOTE = 2;

/** An answer in catch-up ends once it holds this many bytes of batches, or this many signatures to check. */
export const CATCH_UP_BYTES = 512 * KIB;
export const CATCH_UP_SIGNATURES = 768;
/** How much each peer is served per d, and what each lookup counts for on top of the bytes that it finds. */
export const SERVED_BYTES = 8 * MIB;
export const LOOKUP_BYTES = 4 * KIB;

/** With fewer members, one lost disk could lose a block that only prepares had made final (F4). */
export const MIN_FAST_MEMBERS = 4;

/** An encoded configuration, with the application's settings. Each vote for a handover carries one. */
export const MAX_CONFIGURATION_BYTES = 32 * KIB;
/** More than the voters that fit in a configuration with real keys. */
export const MAX_VOTERS = 512;
/** A configuration, and for each voter a digest and two signatures. */
export const MAX_HANDOVER_BYTES = MAX_CONFIGURATION_BYTES + KIB + 168 * MAX_VOTERS;
/** An answer with handovers holds one, and more as far as these allow. */
export const CHAIN_ANSWER_BYTES = 64 * KIB;
export const MAX_HANDOVERS_PER_ANSWER = 32;
/** How many different changes of each voter's approval a replica keeps. The oldest goes. */
export const MAX_APPROVALS_PER_VOTER = 4;
/** Calls with approvals that wait for the disk. */
export const MAX_PENDING_APPROVALS = 64;

/** Every wait, in multiples of d. Each is checked once per d, so it may last up to d longer. */
export const Waits = {
  /** A question and its answer. */
  resend: 2,
  /** How long a replica helps a peer that waits for a block. It spans the gap between two statuses, and their delay. */
  help: 5,
  /** How long one question about forgotten votes stands. It spans two tries, with their answers. */
  question: 6,
  /** A round trip for blocks, and the d for which a spent budget may put the answer off. It is also a source's turn. */
  catchUp: 3,
  /** Declined initiations end an attempt after this. Statuses bring a lagging member level in half of it. */
  declines: 8,
  /**
   * After this long without progress an attempt, a write, a chunk or a lag counts as stuck. A round takes up to 6 d. So
   * does voting, with a fetch, which leaves 2 d for each of its syncs.
   */
  progress: 10,
  /** Rides out a pause of this process, after which every peer looks silent for a moment. */
  cutOff: 3,
  /** Between two readings of the whole state. An hour at the default d. */
  scrub: 18_000,
  /** For how long a proposer passes on an author's batches to a peer that lacked one (F2). */
  relay: 64,
  /** Between two repetitions of the approvals that a voter holds, in case a message was lost (M2). */
  approvals: 32,
  /** The default of `deadlineMs`, beside the time that runs take: room for a failed attempt and a good one. */
  deadline: 50,
} as const;
