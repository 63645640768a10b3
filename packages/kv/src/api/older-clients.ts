import { randomUUID } from "node:crypto";
import type { AnswerOf, Finding, Outcome } from "./outcomes.js";

// The first release's client drops the fields that it does not know before it checks an answer's signature, and its
// replicas refuse a call with a field that they do not know. So a client says with the start of its nonce that it reads
// `lease`, and any other gets answers without that field. To such a client, a key with a lease is a key with a `ttl`.

/** No UUID starts like this. */
const READS_LEASES = "v2_";

/** A nonce for a call whose answer is to show leases. */
export function newNonce(): string {
  return READS_LEASES + randomUUID();
}

/** `finding` as the client that chose `nonce` can read it. */
export function findingFor(nonce: string, finding: Finding): Finding {
  if (nonce.startsWith(READS_LEASES)) return finding;
  if (finding.kind === "page") return { ...finding, items: finding.items.map(withoutLease) };
  return finding.kind === "entry" && finding.entry ? { ...finding, entry: withoutLease(finding.entry) } : finding;
}

/** `outcome` as the client that chose `nonce` can read it. */
export function outcomeFor(nonce: string, outcome: Outcome): Outcome {
  if (outcome.kind !== "txn" || nonce.startsWith(READS_LEASES)) return outcome;
  const results = outcome.results.map((result) =>
    result.op === "get" && result.entry ? { ...result, entry: withoutLease(result.entry) } : result,
  );
  return { ...outcome, results };
}

/** `page` as the client that chose `nonce` can read it. */
export function changesFor(nonce: string, page: AnswerOf<"changes" | "compacted">): AnswerOf<"changes" | "compacted"> {
  if (page.kind === "compacted" || nonce.startsWith(READS_LEASES)) return page;
  return { ...page, changes: page.changes.map((change) => (change.type === "put" ? withoutLease(change) : change)) };
}

function withoutLease<Item extends { lease?: number }>({ lease: _lease, ...rest }: Item): Omit<Item, "lease"> {
  return rest;
}
