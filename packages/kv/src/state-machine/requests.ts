import { type Command, digestOf, type WriteRequest } from "../api/commands.js";
import { outcomeFor } from "../api/older-clients.js";
import type { AnswerOf, Applied, Outcome } from "../api/outcomes.js";
import { Work } from "./budget.js";
import { isClient } from "./policy.js";
import { Access, type Draft } from "./records.js";
import { applyRestore } from "./restore.js";
import { covers, markOf, recall, remember } from "./retry-window.js";
import { Rules } from "./rules.js";
import { applyWrite, workOfAnswer } from "./writes.js";

/** Whether the holder of `publicKey` signed, for this cluster, the write request that has this digest. */
export type Verify = (publicKey: string, digest: string, signature: Uint8Array) => boolean;

/**
 * Applies a client's writes, or gives their first answer again. They are separate calls that travel together, and may
 * take more work than a batch has. Then the outcomes so far go into the window as a part, and the next copy of the
 * request goes on after them. Once a part has left the window the request is stale, so no write is applied twice.
 */
export function applyRequest(
  draft: Draft,
  { request, signature }: Extract<Command, { op: "write" }>,
  verify: Verify,
): Applied["verdict"] {
  const { state, head, budget } = draft;
  if (!budget.admits(workOfAnswers(request))) return { kind: "busy" };
  const digest = digestOf("write", request);
  const first = recall<AnswerOf<"written">>(state, digest);
  if (first) {
    draft.cost += first.size;
    budget.charge(first.size * Work.json);
    return first.answer;
  }
  if (!covers(head, request.since)) return { kind: "stale" };

  const client = head.access === Access.open ? null : request.client;
  if (head.access !== Access.open) {
    if (client === null || signature === null || !isClient(draft, client)) return { kind: "denied" };
    if (!budget.admits(Work.signature)) return { kind: "busy" };
    budget.charge(Work.signature);
    if (!verify(client, digest, signature)) return { kind: "denied" };
  }

  const { outcomes, nextPart } = recallParts(draft, digest, request);
  const before = outcomes.length;
  for (const write of request.writes.slice(before)) {
    const outcome = write.op === "restore" ? applyRestore(draft, write, digest) : applyWrite(draft, write, client);
    if (!outcome) {
      if (outcomes.length === before) return { kind: "busy" };
      remember(draft, nextPart, outcomes.slice(before));
      return { kind: "unfinished" };
    }
    outcomes.push(outcomeFor(request.nonce, outcome));
    budget.stepped();
  }
  const answer = { kind: "written", mark: markOf(head, draft.retention), outcomes } as const;
  remember(draft, digest, answer);
  return answer;
}

function workOfAnswers({ writes }: WriteRequest): number {
  return writes.reduce((sum, write) => sum + (write.op === "restore" ? 0 : workOfAnswer(write)), 0);
}

/** The outcomes that earlier copies of a request had, and the name for the part after those. */
function recallParts(
  draft: Draft,
  digest: string,
  { writes }: WriteRequest,
): { outcomes: Outcome[]; nextPart: string } {
  const outcomes: Outcome[] = [];
  if (draft.head.rules < Rules.budgeted || writes.length < 2) return { outcomes, nextPart: "" };
  for (;;) {
    const nextPart = digestOf("part", [digest, outcomes.length]);
    const part = recall<Outcome[]>(draft.state, nextPart);
    if (!part) return { outcomes, nextPart };
    draft.budget.charge(part.size * Work.json);
    outcomes.push(...part.answer);
  }
}
