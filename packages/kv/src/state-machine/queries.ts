import type { StateView } from "@nic/replica";
import { type Query, weightOfItem } from "../api/commands.js";
import {
  LEASE_HOLDS,
  MAX_KEY_BYTES,
  MAX_VALUE_BYTES,
  PAGE_BYTES,
  PAGE_ITEMS,
  type Retention,
  SCAN_BYTES,
} from "../api/limits.js";
import type { Entry, Finding, KeyEntry } from "../api/outcomes.js";
import { type Budget, Work } from "./budget.js";
import { readLease, readLeaseKeys, readLeases } from "./lease-records.js";
import { type Head, RANGE_COST, readEntries, readEntry } from "./records.js";
import { markOf } from "./retry-window.js";
import { stateHashOf } from "./state-hash.js";

/** Answers as many queries as fit in a page, and in the budget if there is one. The caller asks for the rest again. */
export function runQueries(
  state: StateView,
  head: Head,
  retention: Retention,
  queries: readonly Query[],
  budget?: Budget,
): { readonly findings: Finding[]; readonly cost: number } {
  let cost = 0;
  /** The bytes that were read and are not in the answer. */
  let skipped = 0;

  function list({ prefix, after, limit }: Extract<Query, { op: "list" }>): Finding {
    const items: Entry[] = [];
    let bytes = 0;
    let more = false;
    for (const entry of readEntries(state, prefix, after)) {
      more = items.length === limit || bytes >= PAGE_BYTES;
      if (more) break;
      items.push(entry);
      bytes += weightOfItem(entry);
    }
    cost += RANGE_COST + bytes;
    return { kind: "page", revision: head.revision, stateHash: stateHashOf(head), items, more };
  }

  /** A value is stored with its key, so it is read all the same. */
  function listKeys({ prefix, after, limit }: Extract<Query, { op: "list" }>): Finding {
    const items: KeyEntry[] = [];
    let [bytes, valueBytes, more] = [0, 0, false];
    for (const { value, ...item } of readEntries(state, prefix, after)) {
      more = items.length === limit || bytes >= PAGE_BYTES || valueBytes >= SCAN_BYTES;
      if (more) break;
      items.push(item);
      bytes += weightOfItem(item);
      valueBytes += value.length;
    }
    cost += RANGE_COST + bytes;
    skipped += valueBytes;
    return { kind: "keys", revision: head.revision, items, more };
  }

  function countKeys({ prefix, after = "" }: Extract<Query, { op: "count" }>): Finding {
    let [count, bytes, last, more] = [0, 0, after, false];
    for (const entry of readEntries(state, prefix, after)) {
      more = count === PAGE_ITEMS.most || bytes >= SCAN_BYTES;
      if (more) break;
      count++;
      bytes += weightOfItem(entry);
      last = entry.key;
    }
    cost += RANGE_COST;
    skipped += bytes;
    return { kind: "count", revision: head.revision, count, more, last };
  }

  function describeLease(id: number): Finding {
    const lease = readLease(state, id);
    if (!lease) return { kind: "lease", lease: null };
    const keys = readLeaseKeys(state, lease);
    cost += keys.reduce((sum, key) => sum + weightOfItem({ key }), 0);
    return { kind: "lease", lease: { id, ttl: lease.ttl, keys } };
  }

  function listLeases({ after, limit }: Extract<Query, { op: "leases" }>): Finding {
    const items: { id: number; ttl: number }[] = [];
    let more = false;
    cost += RANGE_COST;
    for (const { id, ttl } of readLeases(state, after)) {
      more = items.length === limit;
      if (more) break;
      items.push({ id, ttl });
      cost += weightOfItem({ lease: id, ttl });
    }
    return { kind: "leases", items, more };
  }

  function run(query: Query): Finding {
    if (query.op === "mark") return { kind: "mark", mark: markOf(head, retention) };
    if (head.restoring) return { kind: "restoring" };
    if (query.op === "head") return { kind: "head", revision: head.revision };
    if (query.op === "list") return query.keysOnly ? listKeys(query) : list(query);
    if (query.op === "count") return countKeys(query);
    if (query.op === "lease") return describeLease(query.id);
    if (query.op === "leases") return listLeases(query);
    const entry = readEntry(state, query.key) ?? null;
    if (entry) cost += weightOfItem(entry);
    return { kind: "entry", entry };
  }

  const findings: Finding[] = [];
  for (const query of queries) {
    if (cost + skipped >= PAGE_BYTES || (budget && !budget.admits(mostWorkOf(query)))) break;
    const before = cost;
    findings.push(run(query));
    budget?.charge(Work.object + (cost - before) * Work.json);
    budget?.stepped();
  }
  return { findings, cost };
}

/** A page can end with a large value, and the entry after it is read too. */
function mostWorkOf(query: Query): number {
  const range = (records: number): number => Work.range + records * 2 * Work.read;
  const page = (PAGE_BYTES + 2 * MAX_VALUE_BYTES) * (Work.byte + Work.json);
  const scan = (SCAN_BYTES + 2 * MAX_VALUE_BYTES) * Work.byte;
  switch (query.op) {
    case "get":
      return MAX_VALUE_BYTES * (Work.byte + Work.json);
    case "list":
      return range(query.limit) + page + (query.keysOnly ? scan : 0);
    case "count":
      return range(PAGE_ITEMS.most) + scan;
    case "lease":
      return LEASE_HOLDS.keys * (Work.read + 2 * MAX_KEY_BYTES * (Work.byte + Work.json));
    case "leases":
      return range(query.limit) + PAGE_BYTES * (Work.byte + Work.json);
    default:
      return Work.object;
  }
}
