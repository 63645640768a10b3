// Bugs in the callers' side of leases, locks and elections. The campaign has a list of its own.
const DEADLINE = "client/coordination/deadline.ts";
const LEASE = "client/coordination/renewed-lease.ts";
const ACQUIRE = "client/coordination/acquire.ts";
const ROUTES = "server/http/lock-routes.ts";

export default [
  {
    name: "a grant counts from its answer",
    edits: [
      [
        LEASE,
        "grantIn(outcome).id;\n    this.sentAt = sentAt;",
        "grantIn(outcome).id;\n    this.sentAt = this.backend.clock.now();",
      ],
    ],
    test: ["lease-holder", "counts from when the grant"],
  },
  {
    name: "a holder keeps no margin for drift",
    edits: [[LEASE, "const RELIED_ON = 0.9;", "const RELIED_ON = 1;"]],
    test: ["locks", "even with a slow clock"],
  },
  {
    name: "throwIfAborted waits for the timer",
    edits: [[DEADLINE, 'throwIfAborted: checking("throwIfAborted"),', ""]],
    test: ["lease-holder", "blocked event loop"],
  },
  {
    name: "a lease is handed out however little time it has left",
    edits: [[LEASE, "this.reliableUntil - clock.now() < this.shareMs(RENEWED_AFTER);", "false;"]],
    test: ["locks", "blocked until its lease ended"],
  },
  {
    name: "a signal outlives its backend",
    edits: [["client/coordination/leases.ts", "() => this.stop(), { once: true }", "() => {}"]],
    test: ["lease-holder", "backend ends by itself"],
  },
  {
    name: "a waiter does not look for its own key",
    edits: [[ACQUIRE, "if (!isQueued) throw placeLost();", ""]],
    test: ["locks", "whose key has gone"],
  },
  {
    name: "a lock whose signal has aborted is kept",
    edits: [[ACQUIRE, "void lease.revoke(signal.reason).catch(() => {})", "{}"]],
    test: ["locks", "hears soon when somebody writes"],
  },
  {
    name: "a holder takes a compacted watch for silence",
    edits: [[ACQUIRE, "if (items[0]?.revision !== place.revision) return;", ""]],
    test: ["locks", "falls behind the history"],
  },
  {
    name: "a name's slashes are not escaped",
    edits: [["api/queues.ts", '.replaceAll("/", "%2F")', ""]],
    test: ["locks", "names that start alike"],
  },
  {
    name: "a repeated join writes the key again",
    edits: [["api/queues.ts", ", compare: [{ key, exists: false }]", ""]],
    test: ["locks", "whose answer is lost"],
  },
  {
    name: "the lowest key of several pages is taken for the holder",
    edits: [["api/queues.ts", "pages === 1 || !holder", "true"]],
    test: ["locks", "never was first"],
  },
  {
    name: "a request that gives up removes a place that is first",
    edits: [[ROUTES, "compare: [place, predecessor]", "compare: [place]"]],
    test: ["lock-routes", "has become first"],
  },
  {
    name: "requests that wait for a lock count as slow writes",
    edits: [["server/http/admission.ts", " || mayWaitInQueue(url)", ""]],
    test: ["lock-routes", "only so many requests wait"],
  },
].map((mutant) => ({ ...mutant, pack: "kv" }));
