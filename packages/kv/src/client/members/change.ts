import { equalValues } from "@nic/core";
import type { Configuration } from "@nic/replica/membership";
import type { Backend } from "../backend.js";
import { ClientError } from "../errors.js";
import { pause } from "../waiting.js";
import type { ChangeOptions, ChangeResult } from "./api.js";
import { approvalsOf, checkFirstEpoch, nextFor, type VerifiedView, verified } from "./approving.js";
import { type Approver, changeRefused, type MembersView, namedBy } from "./backend.js";
import type { Intent } from "./intents.js";
import { mayRetireeStop } from "./listing.js";

/** How often the replicas are asked during a wait. */
const POLL_MS = 100;

/** Approves a change unless it has been accepted already, and follows it as far as the caller wants. */
export async function makeChange(backend: Backend, intent: Intent, options: ChangeOptions): Promise<ChangeResult> {
  const { signal, force = false, ifEpoch } = options;
  const keys = keysIn(options, backend.members.ownKeyring);
  const view = verified(await backend.members.view(signal));
  checkFirstEpoch(view, force);
  const { epoch, voters } = view.chain;
  let [approvedBy, next]: [readonly string[], Configuration | undefined] = [[], undefined];

  function countApprovals(names: readonly string[]): void {
    approvedBy = [...voters.keys.keys()].filter((name) => approvedBy.includes(name) || names.includes(name));
  }

  function resultIn(now: VerifiedView): ChangeResult {
    const { chain } = now;
    const base = { already: next === undefined, epoch: chain.epoch, approvedBy, needed: 0, retiree: null };
    const state = intent.stateIn(chain, chain.epoch > epoch);
    if (state === "pending") return { ...base, state: "promoting" };
    if (state === "in-force") {
      // A later change of voters has shown that the retiree of this one is not needed.
      const isNeeded = intent.removes !== undefined && chain.retiree?.name === intent.removes && !mayRetireeStop(now);
      return { ...base, state: isNeeded ? "retiring" : "done", retiree: intent.removes ?? null };
    }
    if (chain.epoch > epoch) {
      throw changeRefused(`it was for epoch ${epoch}, and another change has led to epoch ${chain.epoch} without it`);
    }
    const needed = Math.max(0, voters.quorum - approvedBy.length);
    return { ...base, state: needed > 0 ? "proposed" : "approved", needed };
  }

  if (intent.stateIn(view.chain) === "absent") {
    if (ifEpoch !== undefined && ifEpoch !== epoch) {
      throw changeRefused(`it was meant for epoch ${ifEpoch}, and the cluster is in epoch ${epoch}`);
    }
    next = nextFor(intent, view, force);
    const approvals = approvalsOf(next, keys, view.file);
    try {
      countApprovals(await backend.members.submit(approvals, signal));
      countApprovals(approvals.map(({ voter }) => voter));
    } catch (error) {
      // These approvals, or other operators', may have ended the epoch before every voter had answered.
      const later = await backend.members.view(signal).catch(() => undefined);
      if (!later || view.chain.epoch === epoch) throw error;
      return follow(verified(later));
    }
  }
  return follow(view);

  async function follow(first: VerifiedView): Promise<ChangeResult> {
    let reported: string | undefined;
    for (let now = first; ; now = verified(await nextView(backend, signal))) {
      const lists = now.statuses.map(
        ({ proposed }) =>
          proposed.find(({ configuration }) => equalValues(configuration, next ?? null))?.approvedBy ?? [],
      );
      countApprovals(namedBy(lists, now.needed));
      const result = resultIn(now);
      const progress = `${result.state} ${result.needed}`;
      if (progress !== reported) options.onProgress?.(result);
      reported = progress;
      if (!options.wait || result.state === "done") return result;
    }
  }
}

/** The view a little later. It outlasts an outage, since members stop and start while they are changed. */
export async function nextView({ clock, closed, members }: Backend, signal?: AbortSignal): Promise<MembersView> {
  for (;;) {
    await pause(clock, POLL_MS, signal, closed);
    try {
      return await members.view(signal);
    } catch (error) {
      if (closed.aborted || !(error instanceof ClientError && error.code === "unavailable")) throw error;
    }
  }
}

function keysIn({ keys = [], approve }: ChangeOptions, own: Approver | undefined): readonly (string | Approver)[] {
  if (!approve) {
    if (keys.length > 0) return keys;
    throw new ClientError("invalid", "A change needs a voter's approval. Give keys, or with openKv, approve: true.");
  }
  if (own) return [own, ...keys];
  throw new ClientError("invalid", "Only a member from openKv has a key of its own to approve with. Give keys.");
}
