import { equalValues, type Quorums } from "@nic/core";
import type { Block, Proposal, Report } from "../block.js";
import type { Header } from "../messages.js";

/**
 * The result of a run at `height`, from the agreed header of each member (A4, F6). A block that may be final somewhere
 * goes before any new one. Given n-f reports, every correct replica may prepare the result.
 */
export function chooseBlock(headers: readonly (Header | null)[], height: number, quorums: Quorums): Proposal {
  const [lock] = headers.flatMap((header) => header?.lock ?? []).sort((a, b) => b.attempt - a.attempt);
  if (lock !== undefined) return { block: lock.block, lock };

  const reports = headers.map((header) => header?.report ?? null);
  const block = possiblyFinal(reports, quorums) ?? newBlock(headers, height, quorums);
  return reports.some(Boolean) ? { block, lock: null, reports } : { block, lock: null };
}

/** If all n prepared a block, only the f faulty members can report otherwise. */
function possiblyFinal(reports: readonly (Report | null)[], { f }: Quorums): Block | undefined {
  const reported = reports.flatMap((report) => (report === null ? [] : [report.block]));
  for (const block of reported) {
    const backers = reported.filter((other) => equalValues(other, block)).length;
    if (block !== null && backers > f && reported.length - backers <= f) return block;
  }
  return undefined;
}

function newBlock(headers: readonly (Header | null)[], height: number, quorums: Quorums): Block {
  const slots = headers.map((header) => header?.digest ?? null);
  const change = headers.find((header) => header?.change)?.change;
  if (change !== undefined) return { slots, change };
  const proposer = nextProposer(headers, quorums);
  return proposer === undefined ? slots : { slots, proposer, proposed: false, included: slots.map(() => height) };
}

/** The first willing member after the last proposer (F1). It takes f+1 members to say who that was, or that none was. */
function nextProposer(headers: readonly (Header | null)[], { n, f }: Quorums): number | undefined {
  const claims = headers.flatMap((header) => header?.candidacy ?? []).map(({ last }) => last);
  const last = claims.find((claim) => claims.filter((other) => other === claim).length > f);
  if (last === undefined) return undefined;
  const first = last === null ? 0 : last + 1;
  return headers.map((_, turn) => (first + turn) % n).find((member) => headers[member]?.candidacy?.willing);
}
