// Each entry breaks one rule of nic-kv, and names the test that must then fail. core.mjs has the format.
export default [
  {
    name: "S4: the window is keyed by the id alone",
    edits: [["store/writes.ts", "[client, write]", "[client, write.id]"]],
    test: ["writes", "other bytes under the same id"],
  },
  {
    name: "S4: a first answer is not recorded",
    edits: [["store/writes.ts", "remember(draft, digest, outcome);", ""]],
    test: ["writes", "a retry gets the first answer"],
  },
  {
    name: "S4: a signed write is taken after its record has gone",
    edits: [["store/window.ts", "head.windowStart <= since && ", ""]],
    test: ["access", "however late it is replayed"],
  },
  {
    name: "a transaction reads without a limit",
    edits: [["store/writes.ts", "readBytes > MAX_VALUE_BYTES", "false"]],
    test: ["writes", "would read too much"],
  },
  {
    name: "one replica's word expires a key",
    edits: [["store/expiry.ts", "[oneCorrect - 1]", "[0]"]],
    test: ["expiry", "cannot expire a key early"],
  },
  {
    name: "a key that is written again keeps its old expiry",
    edits: [["store/changes.ts", "if (before?.ttl)", "if (before?.ttl && !after)"]],
    test: ["expiry", "starts its time anew"],
  },
  {
    name: "a replica vouches for keys that have not had their time",
    edits: [["service/expirer.ts", "agedThrough(ttl * 1000, now)", "agedThrough(0, now)"]],
    test: ["expiry", "starts its time anew"],
  },
  {
    name: "a watch resumes at Last-Event-ID, and not after it",
    edits: [["http/watch-route.ts", "seen + 1", "seen"]],
    test: ["api", "resumes after Last-Event-ID"],
  },
  {
    name: "the machine does not check a write's signature",
    edits: [["store/machine.ts", "verify(client, digest, signature)", "true"]],
    test: ["access", "refuses a write with"],
  },
  {
    name: "a signature holds at any cluster",
    edits: [["access/signatures.ts", "this.clusterId, content]", "content]"]],
    test: ["access", "refuses a write with"],
  },
  {
    name: "a wish for a list of clients outlives its epoch",
    edits: [["store/policy.ts", "if (epoch !== policy.epoch) return;", ""]],
    test: ["access", "changes its list only"],
  },
  {
    name: "any ticket will do",
    edits: [["service/call-desk.ts", "ticket !== this.ticket() && ticket !== this.ticket(1)", "false"]],
    test: ["access", "an overheard read"],
  },
  {
    name: "the client believes f members",
    edits: [["client/endpoint.ts", "needed: oneCorrect,", "needed: oneCorrect - 1,"]],
    test: ["verified", "signs lies"],
  },
  {
    name: "the client counts endpoints, and not members",
    edits: [["client/inquiry.ts", "this.heard(agreeing)", "agreeing.length"]],
    test: ["verified", "counts once"],
  },
  {
    name: "an answer's signature leaves out the consistency",
    edits: [["wire/calls.ts", 'digestOf("call", call)', 'digestOf("call", { ...call, consistency: null })']],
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
    edits: [["store/restore.ts", "!== backup.stateHash", "=== null"]],
    test: ["backup", "do not add up"],
  },
  {
    name: "expiry is not counted anew after a state transfer",
    edits: [["service/store.ts", "this.expirer.restart();", ""]],
    test: ["transfer", "counts expiries"],
  },
];
