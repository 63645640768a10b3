// Valid commands and calls of every type, with every field, and costly ones.

const value = Uint8Array.of(1);
export const NONCE = "n".repeat(16);
export const CLIENT = `nic_public_${"1".repeat(72)}`;
const signature = new Uint8Array(64);
const compare = [
  { key: "k", revision: 0 },
  { key: "k", exists: false },
  { key: "k", value },
];
const operations = [
  { op: "put", key: "k", value, ttl: 1 },
  { op: "delete", key: "k" },
  { op: "get", key: "k" },
];
const writes = [
  { op: "put", key: "k", value },
  { op: "put", key: "k", value, ttl: 1, compare, id: "1" },
  { op: "delete", key: "k", compare, id: "2" },
  { op: "txn", compare, success: operations, failure: operations, id: "3" },
];
const queries = [
  { op: "get", key: "k" },
  { op: "list", prefix: "", after: "", limit: 1 },
  { op: "head" },
  { op: "mark" },
];

export const requestOf = (writes, nonce = NONCE) => ({
  op: "write",
  request: { client: CLIENT, nonce, since: 0, writes },
  signature,
});

export const restoreOf = (records, offset = 0, total = 10_000) => ({
  op: "restore",
  backup: { id: "1".repeat(64), revision: 10_000, stateHash: "0".repeat(64), records: total },
  offset,
  records,
});

const requests = [...writes, restoreOf([{ key: "k", revision: 1, value, ttl: 1 }, { key: "k" }])].map((write) =>
  requestOf([write]),
);

export const VALID_COMMANDS = [
  ...writes,
  ...requests,
  { op: "read", request: { nonce: NONCE, queries } },
  { op: "expire", ttl: 1, through: 1 },
  { op: "clients", epoch: 1, keys: [CLIENT] },
];

const laterOperations = [
  { op: "put", key: "k", value, lease: 1 },
  { op: "delete-prefix", prefix: "k" },
];
const laterWrites = [
  ...laterOperations,
  { op: "txn", compare: [], success: laterOperations, failure: [] },
  { op: "txn", compare: [], success: [], failure: laterOperations.slice(0, 1) },
  { op: "grant", ttl: 1, id: "4" },
  { op: "renew", lease: 1, id: "5" },
  { op: "revoke", lease: 1, id: "6" },
];
const laterQueries = [
  { op: "list", prefix: "", after: "", limit: 1, keysOnly: true },
  { op: "count", prefix: "", after: "" },
  { op: "lease", id: 1 },
  { op: "leases", after: 0, limit: 1 },
];

/** Those that the first rules take as invalid. */
export const LATER_COMMANDS = [
  ...laterWrites,
  requestOf(laterWrites),
  requestOf([restoreOf([{ key: "k", revision: 1, value, ttl: 1, lease: 1 }])]),
  requestOf([restoreOf([{ lease: 1, ttl: 1 }])]),
  ...laterQueries.map((query) => ({ op: "read", request: { nonce: NONCE, queries: [query] } })),
  { op: "expire-leases", ttl: 1, through: 1 },
];

export const VALID_CALLS = [
  ...requests,
  { op: "read", request: { nonce: NONCE, queries }, consistency: "local" },
  { op: "read-in-log", request: { nonce: NONCE, queries } },
  { op: "witness", digest: "0".repeat(64) },
  { op: "watch", nonce: NONCE, prefix: "", from: 1 },
  { op: "time-left", nonce: NONCE, lease: 1 },
];

/** It stopped every replica of the first release. */
export const HALTING = { op: "read", request: { nonce: { length: { toString: 0 } }, queries: [] } };
