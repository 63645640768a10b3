// Each entry breaks one rule of the store's leases, its clock for expiry, or its deletion by prefix. core.mjs has the format.
const inKv = ({ name, edits, test }) => ({
  name,
  edits: edits.map(([file, ...change]) => [`../../kv/src/${file}`, ...change]),
  test: [...test, "kv"],
});

export default [
  {
    name: "one member's word ends a lease",
    edits: [["state-machine/leases.ts", "through), oneCorrect)", "through), 1)"]],
    test: ["leases", "takes the word of f"],
  },
  {
    name: "a renewal leaves a lease where it was in the order",
    edits: [["state-machine/leases.ts", "  draft.state.delete(orderKeyOf(lease));\n  restamp(draft, lease);\n", ""]],
    test: ["leases", "cast before a renewal"],
  },
  {
    name: "each vote in a block has its own limit on ending leases",
    edits: [["state-machine/leases.ts", "head.leasesSweptAt !== draft.height", "true"]],
    test: ["leases", "share one limit"],
  },
  {
    name: "a vote on leases may not overdraw",
    edits: [["state-machine/machine.ts", ' || opOf(unchecked) === "expire-leases"', ""]],
    test: ["leases", "the fullest lease"],
  },
  {
    name: "a revocation needs no room in the budget",
    edits: [["state-machine/leases.ts", "if (!draft.budget.admits(workOfEnd(lease))) return undefined;", ""]],
    test: ["leases", "revocations of full leases"],
  },
  {
    name: "a lease takes any number of keys",
    edits: [["state-machine/lease-records.ts", "keys <= LEASE_HOLDS.keys && ", ""]],
    test: ["leases", "a full lease takes no new key"],
  },
  {
    name: "a key that leaves a lease stays in its list",
    edits: [["state-machine/lease-records.ts", "if (place < last) putAt", "if (false) putAt"]],
    test: ["leases", "what the model says"],
  },
  {
    name: "the first rules know leases",
    edits: [["state-machine/machine.ts", " || !isInFirstRules(command)", ""]],
    test: ["leases", "every later command"],
  },
  {
    name: "every client is shown a transaction's leases",
    edits: [["state-machine/requests.ts", "outcomeFor(request.nonce, outcome)", "outcome"]],
    test: ["leases", "does not ask for leases"],
  },
  {
    name: "a prefix is deleted without a limit on its bytes",
    edits: [["state-machine/rehearsal.ts", " || scanned.bytes > PREFIX_DELETES.bytes", ""]],
    test: ["prefixes", "past its limit of bytes"],
  },
  {
    name: "a restored store gives out the old one's ids",
    edits: [["state-machine/restore.ts", "used + gapAfter(used, digest)", "used"]],
    test: ["lease-backup", "no id is given again"],
  },
  {
    name: "the time left is the first member's word",
    edits: [
      [
        "client/time-left.ts",
        "[...figures.values()].sort((a, b) => a - b)[oneCorrect - 1]",
        "[...figures.values()][0]",
      ],
    ],
    test: ["lease-calls", "says 0"],
  },
  {
    name: "time without a quorum counts",
    edits: [["store/quorum-clock.ts", "if (!this.isStopped) this.reading", "this.reading"]],
    test: ["outages", "against a long lease"],
  },
  {
    name: "a frozen process counts the time that it missed",
    edits: [["store/quorum-clock.ts", "gapMs > FROZEN_MS", "false"]],
    test: ["outages", "a freeze of all members"],
  },
  {
    name: "a replica votes on a reading that is not confirmed",
    edits: [["store/countdown.ts", "this.endedThrough(ttl, this.time.confirmed)", "this.endedThrough(ttl, now)"]],
    test: ["outages", "just after a partition"],
  },
  {
    name: "a command that failed does not show an outage",
    edits: [["store/quorum-clock.ts", "this.stopAt(sentAt);", "void 0;"]],
    test: ["outages", "after 20 s"],
  },
  {
    name: "a replica votes at once after a slow command",
    edits: [["store/quorum-clock.ts", "tookMs <= STALL_MS.least", "true"]],
    test: ["outages", "after 7 s"],
  },
  {
    name: "no grace follows an outage",
    edits: [["store/countdown.ts", "Math.min(ttl * 1000, MAX_GRACE_MS)", "0"]],
    test: ["outages", "just after a partition"],
  },
  {
    name: "each outage adds a grace",
    edits: [["store/countdown.ts", "isInGrace ? graceOf(ttl)", "isInGrace ? 1e12"]],
    test: ["outages", "for ever"],
  },
].map(inKv);
