// Bugs in the log and the store that the campaign must find by itself, with no test that was written for them. Each
// names the package that it edits, and the rules of the checker of which one must report it.
const RELEASE = "buffer.syncLog(() => this.release(ballot));";
const LEASE = "client/coordination/renewed-lease.ts";
const ACQUIRE = "client/coordination/acquire.ts";
const WAIT = "await awaitChangeOf(backend, stopped, predecessor, revision);";

export default [
  {
    name: "there is no lock",
    pack: "replica",
    edits: [["voting/voter.ts", "equalValues(lock.block, block) || this.showsLock(proposal, lock.attempt)", "true"]],
    rules: "S1",
  },
  {
    name: "a vote leaves before the sync",
    pack: "replica",
    edits: [["voting/durable-votes.ts", RELEASE, "buffer.syncLog(() => {}); this.release(ballot);"]],
    rules: "S2",
  },
  {
    name: "a read is local",
    pack: "kv",
    edits: [["store/store.ts", 'consistency === "local" ?', "true ?"]],
    rules: "linearizability",
  },
  {
    name: "a write that has left is refused",
    pack: "replica",
    edits: [["requests/command-queue.ts", "pending.left = true;", ""]],
    rules: "errors|linearizability",
  },
  {
    name: "a retry is applied again",
    pack: "kv",
    edits: [["state-machine/writes.ts", "if (write.id === undefined) return perform", "if (true) return perform"]],
    rules: "S4|linearizability",
  },
  {
    name: "one member's word expires a key",
    pack: "kv",
    edits: [["state-machine/expiry.ts", "[oneCorrect - 1]", "[0]"]],
    rules: "expiry",
  },
  {
    name: "a watch that has waited skips a revision",
    pack: "kv",
    edits: [["store/store.ts", "next = page.through + 1;", "next = page.through + 2;"]],
    rules: "watch",
    // In the first two seeds it leaves a lock's waiter asleep, which ends the run before the watches are checked.
    env: { STORE_FIRST_SEED: "2" },
  },
  {
    name: "a snapshot shows later writes",
    pack: "replica",
    edits: [["storage/state-store.ts", "old.height <= latest", "false"]],
    rules: "S8",
  },
  {
    name: "a lost disk votes at once",
    pack: "replica",
    edits: [["recovery/disk-loss.ts", "(this.bar?.waived === true || !this.forgot)", "true"]],
    // A disk that was found to be rolled back is a lost one too.
    rules: "S9|S10",
  },
  {
    name: "a moved cluster is ready while it says that it forgot, and any disk takes that for a move",
    pack: "replica",
    edits: [
      [
        "recovery/disk-loss.ts",
        "this.parts.ledger.applied + 1 >= this.bar.height",
        "(this.bar.waived || this.parts.ledger.applied + 1 >= this.bar.height)",
      ],
      ["recovery/disk-loss.ts", "return mayBeWhole && ", "return "],
    ],
    rules: "S9",
  },
  {
    name: "a rollback in place goes unnoticed",
    pack: "replica",
    edits: [["recovery/rollback-detector.ts", "this.forgottenAt = vote.height;", "return;"]],
    rules: "S9",
  },
  {
    name: "only locks bind a vote, with the fast path too",
    pack: "replica",
    edits: [["voting/voter.ts", "firstPrepared === undefined || equalValues(firstPrepared, block)", "true"]],
    rules: "S1",
  },
  {
    name: "a report is signed before the sync",
    pack: "replica",
    edits: [
      ["voting/durable-votes.ts", "this.timeouts === 0 || ", ""],
      ["voting/durable-votes.ts", "signReport(this.durable.height,", "signReport(ledger.open,"],
    ],
    rules: "S2",
  },
  {
    name: "a read ignores its replica's own prepare",
    pack: "replica",
    edits: [["requests/read-index.ts", "ballot.firstPrepared === undefined ?", "true ?"]],
    rules: "linearizability",
  },
  {
    name: "a proposer may list a batch twice",
    pack: "replica",
    edits: [["fast-path/proposals.ts", " || !fast.pool.mayInclude(author, claim.after)", ""]],
    rules: "A5",
  },
  {
    name: "one member's word ends a lease",
    pack: "kv",
    edits: [["state-machine/leases.ts", "author, ttl, through), oneCorrect)", "author, ttl, through), 1)"]],
    rules: "lease",
  },
  {
    name: "a renewal is confirmed and does not count",
    pack: "kv",
    edits: [["state-machine/leases.ts", "draft.state.delete(orderKeyOf(lease));\n  restamp(draft, lease);", ""]],
    rules: "lease",
  },
  {
    name: "the deletion of a prefix leaves a key",
    pack: "kv",
    edits: [
      [
        "state-machine/rehearsal.ts",
        "merge(stored, created).filter(heldAt)",
        "merge(stored, created).filter(heldAt).slice(0, 1)",
      ],
    ],
    rules: "linearizability",
  },
  {
    name: "a count starts at the first key",
    pack: "kv",
    edits: [
      ["state-machine/queries.ts", '{ prefix, after = "" }: Extract<Query, { op: "count" }>', '{ prefix }, after = ""'],
    ],
    rules: "linearizability",
  },
  {
    name: "a holder counts a renewal that was not confirmed",
    pack: "kv",
    edits: [
      [
        LEASE,
        "this.onAttempt?.(error);",
        "this.onAttempt?.(error); this.deadline?.putOff(clock.now() + this.shareMs(RELIED_ON));",
      ],
    ],
    rules: "signal|exclusion",
  },
  {
    name: "a paused holder's signal waits for its timer",
    pack: "kv",
    edits: [["client/coordination/deadline.ts", 'aborted: checking("aborted"),', ""]],
    rules: "signal|exclusion",
  },
  {
    name: "a holder releases before its signal aborts",
    pack: "kv",
    edits: [
      [LEASE, "this.deadline?.abort(reason);", "this.backend.clock.schedule(200, () => this.deadline?.abort(reason));"],
    ],
    rules: "signal|exclusion",
  },
  {
    name: "a waiter holds as soon as its predecessor has left",
    pack: "kv",
    edits: [[ACQUIRE, WAIT, `${WAIT} return hold(backend, lease, name, place, revision, await lease.hold(true));`]],
    rules: "exclusion",
  },
  {
    name: "a waiter sleeps through an expiry",
    pack: "kv",
    edits: [[ACQUIRE, "change.key === key", 'change.key === key && change.type === "delete"']],
    rules: "handover",
  },
  {
    name: "a token is its lease's id",
    pack: "kv",
    edits: [[ACQUIRE, "token: place.revision,", "token: lease.id,"]],
    rules: "tokens",
  },
  {
    name: "a holder's condition outlasts its key",
    pack: "kv",
    edits: [[ACQUIRE, "Object.freeze({ ...place })", '{ key: "none", exists: false }']],
    rules: "fencing",
  },
  {
    name: "the last candidate is called the leader",
    pack: "kv",
    edits: [["api/queues.ts", "entry.revision < (holder?.revision ?? Number.POSITIVE_INFINITY)", "true"]],
    rules: "leader",
  },
].map(({ rules, env, ...mutant }) => ({
  ...mutant,
  test: ["campaign", "no promise breaks", "kv"],
  env: { STORE_SEEDS: "200", ...env },
  says: new RegExp(`seed \\d+ at \\d+ ms, (${rules})(?=:)`),
}));
