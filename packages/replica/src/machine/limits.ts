// These decide what a command does, so replicas with different ones would fork. Never change one in place.
const KIB = 1024;
const MIB = 1024 * KIB;

/** The list items and fields in a command, at all levels. Each can cost a schema an issue, which is far larger. */
export const MAX_COMMAND_ITEMS = 65_536;
/** The keys and values that one command has changed, which wait in memory until it returns. */
export const MAX_CHANGED_BYTES = 64 * MIB;
/** What each changed key counts for on top of its bytes. */
export const CHANGE_BYTES = 128;
export const MAX_ID_LENGTH = 256;
/** The encoded result of a command with an id. With `ID_BYTES`, it bounds how many ids one command can push out. */
export const MAX_REMEMBERED_BYTES = 64 * KIB;
/** A remembered outcome counts as one id for every so many bytes. */
export const ID_BYTES = 512;
/** The default of `rememberIds`. */
export const REMEMBERED_IDS = 100_000;
/** A refusal's message is cut here. */
export const MAX_REASON_LENGTH = 1024;
