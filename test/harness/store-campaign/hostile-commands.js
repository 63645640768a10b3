import { parseCommand } from "../../../packages/kv/src/api/commands.js";
import { oddVariantsOf } from "../odd-values.js";
import { HALTING, LATER_COMMANDS, NONCE, requestOf, restoreOf, VALID_COMMANDS } from "../store-commands.js";
import { MAX_TTL_S } from "./workload.js";

// What a faulty member submits to halt or stall the others. None of it changes a key.

const MALFORMED = [...VALID_COMMANDS, ...LATER_COMMANDS]
  .flatMap((command) => [...oddVariantsOf(command)])
  .map(({ value }) => value)
  .filter((command) => !parseCommand(command));

const junk = { op: "txn", compare: Array(128).fill({}), success: [], failure: [] };
const conditions = { ...junk, compare: Array(128).fill({ key: "none", exists: false }) };
const lists = Array(16).fill({ op: "list", prefix: "", after: "", limit: 10_000 });
const counts = Array(16).fill({ op: "count", prefix: "" });
const prefixes = { ...junk, compare: [], success: Array(128).fill({ op: "delete-prefix", prefix: "none/" }) };

/** The first six use up the budget of their batch. */
const COSTLY = [
  Array(40).fill(junk),
  Array(20).fill({ op: "read", request: { nonce: NONCE, queries: lists } }),
  Array(300).fill({ op: "expire", ttl: 3, through: 1e9 }),
  [1, 2, 3, 4, 5].flatMap((ttl) => Array(60).fill({ op: "expire-leases", ttl, through: 1e9 })),
  Array(20).fill({ op: "read", request: { nonce: NONCE, queries: counts } }),
  Array(3).fill(prefixes),
  Array(50).fill({ op: "renew", lease: 2 ** 52 }),
  [requestOf(Array(8).fill(conditions))],
  [requestOf([restoreOf(Array(4096).fill(0))])],
];

/** A member's word that every key and every lease of the workload has had its time. */
export const ALL_EXPIRED = ["expire", "expire-leases"].flatMap((op) =>
  Array.from({ length: MAX_TTL_S }, (_, i) => ({ op, ttl: i + 1, through: 1e9 })),
);

/** A kind, and some commands of it. */
export function hostileCommands(random) {
  if (random.chance(0.25)) return ["costly", random.pick(COSTLY)];
  return ["malformed", [HALTING, ...Array.from({ length: 8 }, () => random.pick(MALFORMED))]];
}
