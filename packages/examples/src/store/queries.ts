import type { StateView } from "@nic/replica";
import { type Query, weightOfItem } from "./commands.js";
import { PAGE_BYTES, type Retention } from "./limits.js";
import type { Entry, Finding } from "./outcomes.js";
import { type Head, RANGE_COST, readEntries, readEntry } from "./records.js";
import { stateHashOf } from "./state-hash.js";
import { markOf } from "./window.js";

/** Answers the first query, and as many more as fit in a page. The caller asks for the rest again. */
export function runQueries(
  state: StateView,
  head: Head,
  retention: Retention,
  queries: readonly Query[],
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
    if (cost >= PAGE_BYTES) break;
    findings.push(run(query));
  }
  return { findings, cost };
}
