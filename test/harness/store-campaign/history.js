import { isDeepStrictEqual as same } from "node:util";
import { checkLeases } from "./lease-history.js";
import { endOfLease, execute, Versions } from "./model.js";

// Judges what clients saw, in the form that docs/internals/testing.md describes. A general checker searches for an order of the
// writes, in time that grows exponentially with the unknown outcomes. The store numbers its changes, so it names an
// order itself. None of that is believed: each change needs a call that makes it, and each call a place among them.

const show = JSON.stringify;
const bare = ({ madeAt: _made, seenAt: _seen, ...change }) => change;
const inOrder = (_name, item) =>
  item?.constructor === Object ? Object.fromEntries(Object.entries(item).sort(([a], [b]) => (a < b ? -1 : 1))) : item;

export const isRead = ({ op }) => ["get", "list", "count", "lease"].includes(op);

/** Equal for equal requests, in whatever order their fields stand. */
export const nameOf = (request) => show(request, inOrder);

/** What is wrong with a history, as a list of `{ rule, what }`. */
export function checkHistory({ operations, changes, watches = [], maxDrift = 0 }) {
  const gap = changes.findIndex(({ revision }, i) => revision !== i + 1);
  if (gap >= 0) return [{ rule: "watch", what: `revision ${changes[gap].revision} stands in place of ${gap + 1}` }];

  const faults = [];
  const fail = (rule, what) => void faults.push({ rule, what });
  const versions = new Versions(changes);
  const steps = stepsOf(changes);
  const calls = callsOf(operations, fail);
  // Once a call has no place, the changes that it made would only be reported again.
  if (placeAnswered(calls, steps, versions, fail)) placeUnknown(calls, steps, versions, fail);
  checkLeases(calls, checkExpiries(steps, versions, maxDrift, fail), maxDrift, fail);
  for (const watch of watches) checkWatch(watch, changes, fail);
  return faults;
}

/** The changes in atomic steps, each with the revision before it. The last step is empty, for reads at the end. */
function stepsOf(changes) {
  const steps = [{ revision: 0, changes: [] }];
  for (const change of changes) {
    Object.assign(steps.at(-1), { madeAt: change.madeAt, seenAt: change.seenAt }).changes.push(bare(change));
    if (!change.continues) steps.push({ revision: change.revision, changes: [] });
  }
  return steps;
}

/** S4: all tries of one write under one idempotency key are one call. A try that was refused is none. */
function callsOf(operations, fail) {
  const calls = new Map();
  for (const operation of operations.filter(({ outcome }) => outcome !== "refused")) {
    const { request, response, outcome, start, end } = operation;
    const name = isRead(request) || request.id === undefined ? operation : nameOf(request);
    const call = calls.get(name) ?? { request, start, end: Number.POSITIVE_INFINITY };
    calls.set(name, call);
    call.start = Math.min(call.start, start);
    if (outcome !== "ok") continue;
    call.end = Math.min(call.end, end);
    call.response ??= response;
    if (!same(call.response, response)) fail("S4", `${show(request)} got ${show(call.response)} and ${show(response)}`);
  }
  return [...calls.values()].sort((a, b) => a.start - b.start);
}

/**
 * Gives each call its `floor`, the first step that it can precede given the calls that ended before it began. An
 * answered call takes the earliest place from there that explains its answer, which leaves later calls the most room.
 */
function placeAnswered(calls, steps, versions, fail) {
  const byEnd = calls.filter(({ response }) => response).sort((a, b) => b.end - a.end);
  let floor = 0;
  for (const call of calls) {
    while (byEnd.at(-1)?.end < call.start) floor = Math.max(floor, byEnd.pop().reached);
    call.floor = floor;
    for (let at = floor; call.response && call.reached === undefined; at++) {
      if (at === steps.length) {
        const since = `from revision ${steps[floor].revision} on, which was reached before it began at ${call.start}`;
        fail("linearizability", `${show(call.request)} cannot get ${show(call.response)} ${since}`);
        return false;
      }
      const { response, changes } = execute(versions, steps[at].revision, call.request, call.response);
      if (!same(response, call.response)) continue;
      if (changes.length === 0) call.reached = at;
      else if (!steps[at].maker && same(changes, steps[at].changes)) [steps[at].maker, call.reached] = [call, at + 1];
    }
  }
  return true;
}

/** Finds each remaining step a call of its own among those with an unknown outcome: a bipartite matching. */
function placeUnknown(calls, steps, versions, fail) {
  const unknown = calls.filter(({ request, response }) => !response && !isRead(request));
  const makes = (call, at) =>
    call.floor <= at && same(execute(versions, steps[at].revision, call.request).changes, steps[at].changes);

  function match(at, tried) {
    for (const call of unknown) {
      if (tried.has(call) || !makes(call, at)) continue;
      tried.add(call);
      if (call.made !== undefined && !match(call.made, tried)) continue;
      [steps[at].maker, call.made] = [call, at];
      return true;
    }
    return false;
  }

  for (const [at, step] of steps.entries()) {
    if (step.maker || step.changes.length === 0 || isExpiry(step) || match(at, new Set())) continue;
    fail("linearizability", `no call accounts for ${show(step.changes)}: it was refused, repeated or never made`);
  }
}

const isExpiry = ({ changes }) => changes[0]?.type === "expire";

/** Returns the leases that expired with keys, each with the time at which that was seen. */
function checkExpiries(steps, versions, maxDrift, fail) {
  const ofLeases = [];
  const stepOf = new Map(steps.flatMap((step) => step.changes.map(({ revision }) => [revision, step])));
  for (const { revision, changes, seenAt } of steps.filter(isExpiry)) {
    const put = versions.at(changes[0].key, revision);
    if (put?.lease) {
      const isWhole = same(changes, endOfLease(versions, revision, put.lease, "expire"));
      if (!isWhole) fail("lease", `${show(changes)} are not all keys of lease ${put.lease}`);
      ofLeases.push({ id: put.lease, at: seenAt });
      continue;
    }
    if (!put?.ttl || changes.length > 1) {
      fail("expiry", `${show(changes)} ends a key that has no time to live, or more than one key`);
      continue;
    }
    const { madeAt, maker } = stepOf.get(put.revision);
    const livedMs = seenAt - (madeAt ?? maker?.start);
    if (livedMs * (1 + maxDrift) < put.ttl * 1000) fail("expiry", `${show(bare(put))} lived only ${livedMs} ms`);
  }
  return ofLeases;
}

function checkWatch({ prefix, from, through, changes: seen }, changes, fail) {
  const due = changes.slice(from - 1, through).filter(({ key }) => key.startsWith(prefix));
  const about = `a watch of ${show(prefix)} from ${from}`;
  if (through > changes.length) fail("watch", `${about} got to revision ${through}, which does not exist`);
  for (let i = 0; i < Math.max(due.length, seen.length); i++) {
    if (due[i] && seen[i] && same(bare(due[i]), bare(seen[i]))) continue;
    return fail("watch", `${about} got ${show(seen[i])} in place of ${show(due[i])}`);
  }
}
