// Each entry breaks one rule of nic-kv, and names the test that must then fail. core.mjs has the format.
export default [
  {
    name: "S4: the window is keyed by the id alone",
    edits: [["state-machine/writes.ts", "[client, write]", "[client, write.id]"]],
    test: ["writes", "other bytes under the same id"],
  },
  {
    name: "S4: a first answer is not recorded",
    edits: [["state-machine/writes.ts", "remember(draft, digest, outcome);", ""]],
    test: ["writes", "a retry gets the first answer"],
  },
  {
    name: "S4: a signed write is taken after its record has gone",
    edits: [["state-machine/retry-window.ts", "head.windowStart <= since && ", ""]],
    test: ["access", "however late it is replayed"],
  },
  {
    name: "a transaction reads without a limit",
    edits: [["state-machine/writes.ts", "readBytes > MAX_VALUE_BYTES", "false"]],
    test: ["writes", "would read too much"],
  },
  {
    name: "one replica's word expires a key",
    edits: [["state-machine/expiry.ts", "[oneCorrect - 1]", "[0]"]],
    test: ["expiry", "cannot expire a key early"],
  },
  {
    name: "each vote in a block has its own limit on expiry",
    edits: [["state-machine/expiry.ts", "BLOCK_SWEEP - before", "BLOCK_SWEEP"]],
    test: ["expiry", "share one limit"],
  },
  {
    name: "a batch expires keys that no vote covers",
    edits: [
      [
        "state-machine/expiry.ts",
        "agreedThrough(readVotes(draft.state, ttl, KEY_TABLES, draft.epoch), oneCorrect)",
        "draft.head.revision",
      ],
    ],
    test: ["expiry", "none that is not"],
  },
  {
    name: "an answered write keeps its room",
    edits: [["server/http/admission.ts", "this.bytes -= this.admitted.get(request)?.bytes ?? 0;", ""]],
    test: ["overload", "give their room back"],
  },
  {
    name: "a refused caller is served again at once",
    edits: [["server/http/refusals.ts", "Math.min(holdMs, MAX_HOLD_MS)", "0"]],
    test: ["overload", "next request waits"],
  },
  {
    name: "a key that is written again keeps its old expiry",
    edits: [["state-machine/changes.ts", "before?.ttl && !before.lease", "before?.ttl && !after"]],
    test: ["expiry", "starts its time anew"],
  },
  {
    name: "a replica vouches for keys that have not had their time",
    edits: [["store/countdown.ts", "agedThrough(ttl * 1000 + ", "agedThrough("]],
    test: ["expiry", "starts its time anew"],
  },
  {
    name: "a watch resumes at Last-Event-ID, and not after it",
    edits: [["server/http/watch-route.ts", "seen + 1", "seen"]],
    test: ["api", "resumes after Last-Event-ID"],
  },
  {
    name: "the machine does not check a write's signature",
    edits: [["state-machine/requests.ts", "verify(client, digest, signature)", "true"]],
    test: ["access", "refuses a write with"],
  },
  {
    name: "a signature holds at any cluster",
    edits: [["api/signatures.ts", "this.clusterId, content]", "content]"]],
    test: ["access", "refuses a write with"],
  },
  {
    name: "a wish for a list of clients outlives its epoch",
    edits: [["state-machine/policy.ts", "if (epoch !== policy.epoch) return;", ""]],
    test: ["access", "changes its list only"],
  },
  {
    name: "any ticket will do",
    edits: [["store/signed-call-handler.ts", "ticket !== this.ticket() && ticket !== this.ticket(1)", "false"]],
    test: ["access", "an overheard read"],
  },
  {
    name: "the client believes f members",
    edits: [["client/members/known-chain.ts", "needed: oneCorrect,", "needed: oneCorrect - 1,"]],
    test: ["verified", "signs lies"],
  },
  {
    name: "the client counts endpoints, and not members",
    edits: [["client/quorum-request.ts", "this.countSigners(agreeing)", "agreeing.length"]],
    test: ["verified", "counts once"],
  },
  {
    name: "an answer's signature leaves out the consistency",
    edits: [["api/calls.ts", 'digestOf("call", call)', 'digestOf("call", { ...call, consistency: null })']],
    test: ["verified", "as a local one"],
  },
  {
    name: "a watch takes one member's changes",
    edits: [["client/changes.ts", "if (a && b && equalValues(a, b)) continue;", "continue;"]],
    test: ["verified", "signs lies"],
  },
  {
    name: "a backup skips the changes between pages",
    edits: [["backup/scan.ts", "changes.filter(isCopied)", "[]"]],
    test: ["backup", "every page sees other writes"],
  },
  {
    name: "a restore ends without checking the state hash",
    edits: [["state-machine/restore.ts", "!== backup.stateHash", "=== null"]],
    test: ["backup", "do not add up"],
  },
  {
    name: "expiry is not counted anew after a state transfer",
    edits: [["store/store.ts", "this.expirer.restart();", ""]],
    test: ["transfer", "counts expiries"],
  },
  {
    name: "checking a command can throw",
    edits: [
      ["api/commands.ts", "tryParse(commandSchema, given)", "commandSchema.safeParse(given).data"],
      ["api/commands.ts", "z.string().regex(/^[\\w-]{16,64}$/)", "z.string().min(16).max(64)"],
    ],
    test: ["machine", "any field of any command"],
  },
  {
    name: "one member's word changes the rules",
    edits: [["state-machine/policy.ts", "? f + 1 :", "? (version ? 1 : f + 1) :"]],
    test: ["rules", "an old log"],
  },
  {
    name: "the index of large values is kept under the first rules",
    edits: [["state-machine/summaries.ts", "if (head.rules < Rules.budgeted) return;", ""]],
    test: ["rules", "an old log"],
  },
  {
    name: "old records are dropped bit by bit under the first rules",
    edits: [
      ["state-machine/records.ts", "head.rules === Rules.first ? Number.POSITIVE_INFINITY", "false ? 0"],
      ["state-machine/records.ts", "Math.floor(bytes / 512)", "0"],
    ],
    test: ["rules", "an old log"],
  },
  {
    name: "a late vote for the rules counts as one for a list",
    edits: [
      [
        "state-machine/policy.ts",
        "const version = versionIn(keys);",
        "const version = head.rules === Rules.first ? versionIn(keys) : undefined;",
      ],
    ],
    test: ["rules", "never go back"],
  },
  {
    name: "a new cluster keeps the first rules until a client writes",
    edits: [["store/policy-voter.ts", "!this.settled) this.need();", "!this.settled) this.check();"]],
    test: ["rules", "as soon as any member"],
  },
  {
    name: "the budget admits everything",
    edits: [["state-machine/budget.ts", "this.spent + work <= this.limit", "true"]],
    test: ["budget", "is bounded under many changes"],
  },
  {
    name: "no share is kept for later commands",
    edits: [["state-machine/budget.ts", "RESERVED_WORK / commands", "0"]],
    test: ["budget", "is bounded under"],
  },
  {
    name: "replacing a large value counts as replacing a small one",
    edits: [["state-machine/summaries.ts", "readSummary(draft, key)?.size ?? 0", "0"]],
    test: ["budget", "small puts over large values"],
  },
  {
    name: "checking a signature is free",
    edits: [["state-machine/requests.ts", "budget.charge(Work.signature);", ""]],
    test: ["budget", "each check of a signature"],
  },
  {
    name: "an invalid command costs no more than a valid one",
    edits: [["state-machine/machine.ts", "* Work.fault", "* 0"]],
    test: ["budget", "counts invalid commands"],
  },
  {
    name: "no command may overdraw",
    edits: [["state-machine/machine.ts", "!isVote(unchecked)", "false"]],
    test: ["budget", "applied whole"],
  },
  {
    name: "a block takes any number of oversize writes",
    edits: [["state-machine/writes.ts", "if (oversize) head.oversizeAt = draft.height;", ""]],
    test: ["budget", "applied whole"],
  },
  {
    name: "a request that was cut short starts again",
    edits: [["state-machine/requests.ts", "remember(draft, nextPart, outcomes.slice(before));", ""]],
    test: ["budget", "goes on where it stopped"],
  },
  {
    name: "a request that was begun is said to have had no effect",
    edits: [["store/submitter.ts", "if (!begun) throw cause;", "throw cause;"]],
    test: ["budget", "never says"],
  },
  {
    name: "costly commands do not take turns",
    edits: [["store/submitter.ts", "if (!hasRoom(this.underWay, size, UNDER_WAY)) return;", ""]],
    test: ["budget", "lets an ordinary writer pass"],
  },
  {
    name: "f+1 members change the list of clients",
    edits: [["state-machine/policy.ts", "2 * f + 1", "f + 1"]],
    test: ["access", "files were wrong"],
  },
  {
    name: "the history loses a large value that is replaced",
    edits: [["state-machine/changes.ts", "if (before) keepReplaced(draft, before);", ""]],
    test: ["large-history", "every value"],
  },
  {
    name: "a replaced value outlives its place in the history",
    edits: [["state-machine/history.ts", "state.delete(keyIn(Table.replacedValues, revision));", ""]],
    test: ["large-history", "every value"],
  },
  {
    name: "a member leaves its old vote for a list standing",
    edits: [["store/policy-voter.ts", "this.inForce && own === undefined", "this.inForce"]],
    test: ["access", "files were wrong"],
  },
  {
    name: "revisions go on from a backup's",
    edits: [["state-machine/restore.ts", "+ gapAfter(backup.revision, digest)", ""]],
    test: ["backup", "no revision from after"],
  },
  {
    name: "two restores of one backup give out the same revisions",
    edits: [["state-machine/restore.ts", "(random * left) / 64", "0"]],
    test: ["backup", "no revision from after"],
  },
  {
    name: "a restored store waits for another cluster's revision",
    edits: [["store/store.ts", "&& wasRestored(state)", "&& false"]],
    test: ["backup", "no revision from after"],
  },
  {
    name: "a replica that lags refuses a watcher",
    edits: [["store/store.ts", "local.ahead ? await this.replica.read(look) : local", "local"]],
    test: ["backup", "that lags"],
  },
  {
    name: "pipelined requests run at once",
    edits: [["server/http/server.ts", "if (outgoing.socket) run", "if (socket) run"]],
    test: ["connections", "in order"],
  },
  {
    name: "a write under a list of tags forgets its idempotency key",
    edits: [["server/http/conditional-writes.ts", "failure: [], ...id", "failure: []"]],
    test: ["conditions", "applied once"],
  },
  {
    name: "a tag that may match later is taken to fail for good",
    edits: [["server/http/conditional-writes.ts", " || mayMatchLater", ""]],
    test: ["conditions", "applied once"],
  },
];
