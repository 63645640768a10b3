import type { StateView } from "@nic/replica";
import { type Query, weightOfItem } from "../api/commands.js";
import { MAX_VALUE_BYTES, PAGE_BYTES, type Retention } from "../api/limits.js";
import type { Entry, Finding } from "../api/outcomes.js";
import { type Budget, Work } from "./budget.js";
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

  function run(query: Query): Finding {
    if (query.op === "mark") return { kind: "mark", mark: markOf(head, retention) };
    if (head.restoring) return { kind: "restoring" };
    if (query.op === "head") return { kind: "head", revision: head.revision };
    if (query.op === "list") return list(query);
    const entry = readEntry(state, query.key) ?? null;
    if (entry) cost += weightOfItem(entry);
    return { kind: "entry", entry };
  }

  const findings: Finding[] = [];
  for (const query of queries) {
    if (cost >= PAGE_BYTES || (budget && !budget.admits(mostWorkOf(query)))) break;
    const before = cost;
    findings.push(run(query));
    budget?.charge(Work.object + (cost - before) * Work.json);
    budget?.stepped();
  }
  return { findings, cost };
}

/** A page can end with a large value, and the entry after it is read too. */
function mostWorkOf(query: Query): number {
  if (query.op === "get") return MAX_VALUE_BYTES * (Work.byte + Work.json);
  if (query.op !== "list") return Work.object;
  return Work.range + query.limit * 2 * Work.read + (PAGE_BYTES + 2 * MAX_VALUE_BYTES) * (Work.byte + Work.json);
}
