// The traps of the fast path, and its other rules.
const VOTER = "voting/voter.ts";
const MONITOR = "fast-path/monitor.ts";
const TIMEOUT = "fast-path/timeout.ts";
const PROPOSALS = "fast-path/proposals.ts";

export default [
  {
    name: "F1: a run is accepted in the proposer's attempt",
    edits: [["agreement/runs.ts", "!this.parts.voter.inProposersAttempt && ", ""]],
    test: ["fast-voting", "start a run in the proposer's attempt"],
  },
  {
    name: "F1: the next member is named although it took no part",
    edits: [["agreement/choice.ts", "headers[member]?.candidacy?.willing", "member >= 0"]],
    test: ["fast-voting", "next member that took part"],
  },
  {
    name: "F2: a batch is tied to one height",
    edits: [["fast-path/batch-pool.ts", "lastIncluded(tip, author) <= after &&", "tip.height <= after &&"]],
    test: ["fast-voting", "misses one height"],
  },
  {
    name: "F2: a batch may be listed twice",
    edits: [[PROPOSALS, " || !fast.pool.mayInclude(author, claim.after)", ""]],
    test: ["fast-voting", "cannot list a batch again"],
  },
  {
    name: "F2: a batch's signature does not cover its height",
    edits: [["voting/signer.ts", "[BATCH, clusterId, after, digest]", "[BATCH, clusterId, digest]"]],
    test: ["fast-voting", "nor under a later height"],
  },
  {
    name: "F2: a proposer may say what it likes of earlier blocks",
    edits: [[PROPOSALS, " || !equalValues(block, proposedBlock(ledger.tip, proposer, block.slots))", ""]],
    test: ["fast-voting", "nor hide that it was included"],
  },
  {
    name: "F2: a signed batch is offered to any run",
    edits: [["requests/command-queue.ts", "tip?.height === height - 1", "tip !== null"]],
    test: ["fast-voting", "not offered to a run"],
  },
  {
    name: "F2: a batch is pooled without a look at its signature",
    edits: [["fast-path/batch-pool.ts", "if (signer.checkBatch(author, signed.digest, signed))", ""]],
    test: ["fast-replacement", "bad signature"],
  },
  {
    name: "F2: the proposer serves its block's batches within the budget",
    edits: [["fast-path/proposer.ts", "if (sent?.message.certificate.height !== height - 1)", "if (true)"]],
    test: ["fast-replacement", "more than a peer's budget"],
  },
  {
    name: "F4: all n prepares are a certificate in any attempt",
    edits: [["block.ts", " && attempt === 0", ""]],
    test: ["fast-voting", "no certificate in a later attempt"],
  },
  {
    name: "F4: all n prepares are a certificate with two or three members",
    edits: [["limits.ts", "MIN_FAST_MEMBERS = 4", "MIN_FAST_MEMBERS = 1"]],
    test: ["fast-voting", "starts with a run"],
  },
  {
    name: "F4: a missing member costs a wait in every block",
    edits: [["fast-path/commit-delay.ts", "this.probation > 0 || ", ""]],
    test: ["fast-voting", "costs one wait"],
  },
  {
    name: "F4: a commit is not answered with the certificate",
    edits: [["catch-up/status-exchange.ts", "    this.pushCertificate();\n", ""]],
    test: ["fast-voting", "lacks one prepare"],
  },
  {
    name: "F5: only locks bind a vote",
    edits: [[VOTER, "firstPrepared === undefined || equalValues(firstPrepared, block)", "true"]],
    test: ["fast-voting", "no rival is prepared"],
  },
  {
    name: "F5: the first prepare is lost in a restart",
    edits: [["storage/ledger.ts", "firstPrepared: block.exactOptional()", "other: block.exactOptional()"]],
    test: ["fast-voting", "no rival is prepared"],
  },
  {
    name: "F5: a later prepare replaces the first",
    edits: [
      [
        VOTER,
        "{ ...this.ballot, prepared: { attempt: this",
        "{ ...(({ firstPrepared, ...rest }) => rest)(this.ballot), prepared: { attempt: this",
      ],
    ],
    test: ["fast-voting", "still reported after a later prepare"],
  },
  {
    name: "F5: f reports release a vote",
    edits: [[VOTER, "against.length >= this.oneCorrect", "against.length >= this.oneCorrect - 1"]],
    test: ["fast-voting", "release no vote"],
  },
  {
    name: "F5: no reports release a vote",
    edits: [[VOTER, " || this.showsReportsAgainst(proposal, firstPrepared)", ""]],
    test: ["fast-voting", "release a vote for a block"],
  },
  {
    name: "F5: a replica prepares after it has given up",
    edits: [[VOTER, " && timeouts === 0", ""]],
    test: ["fast-voting", "prepares no late proposal"],
  },
  {
    name: "F6: runs ignore reports",
    edits: [["agreement/choice.ts", "possiblyFinal(reports, quorums) ?? ", ""]],
    test: ["fast-voting", "takes the block that may be final"],
  },
  {
    name: "F6: a run takes a block that cannot be final",
    edits: [["agreement/choice.ts", " && reported.length - backers <= f", ""]],
    test: ["fast-voting", "suits every correct member"],
  },
  {
    name: "F7: a read ignores its replica's own prepare",
    edits: [["requests/read-index.ts", "ballot.firstPrepared === undefined ?", "true ?"]],
    test: ["fast-voting", "no lock anywhere"],
  },
  {
    name: "F7: a read asks for no block",
    edits: [["fast-path/fast-path.ts", " || this.monitor.needsBatch", ""]],
    test: ["fast-voting", "only the reader got"],
  },
  {
    name: "F8: a lost disk votes from H+2",
    edits: [["recovery/disk-loss.ts", "mayHide ? 3 : 2", "2"]],
    test: ["fast-voting", "only its own certificate showed"],
  },
  {
    name: "F8: nobody reports under a waiver",
    edits: [["voting/durable-votes.ts", "=== null || !diskLoss.mayVote", "=== null || !diskLoss.recovered"]],
    test: ["fast-voting", "whole cluster has moved"],
  },
  {
    name: "F9: the wait starts again at every height",
    edits: [
      [
        "fast-path/batch-pool.ts",
        "held.waiting = candidates.find(",
        "held.waiting = candidates.map((each) => each && { ...each }).find(",
      ],
    ],
    test: ["fast-replacement", "always leaves out one author"],
  },
  {
    name: "F9: the proposer is blamed for a batch that it never got",
    edits: [[MONITOR, 'this.context.broadcast({ type: "overdue", author: signed.author });', ""]],
    test: ["fast-replacement", "to all but the proposer"],
  },
  {
    name: "F9: an author's new batch starts its wait again",
    edits: [["fast-path/batch-pool.ts", "held.waiting ??= signed", "held.waiting = signed"]],
    test: ["fast-replacement", "signs again and again"],
  },
  {
    name: "F9: a batch for a later height is timed",
    edits: [["fast-path/batch-pool.ts", " && after <= tip.height", ""]],
    test: ["fast-replacement", "more batches than blocks can hold"],
  },
  {
    name: "F9: a proposer whose block took a run goes on",
    edits: [[MONITOR, "(tip.attempt > 0 || this.leftAt === tip.height)", "false"]],
    test: ["fast-replacement", "each run names it again"],
  },
  {
    name: "F10: the timeout follows the proposer's pace",
    edits: [
      [
        "fast-path/fast-path.ts",
        "this.timeout.applied(tookMs);",
        "this.timeout.applied(this.context.clock.now() - (this.lastAt ?? Infinity)); this.lastAt = this.context.clock.now();",
      ],
    ],
    test: ["fast-pace", "just inside the timeout"],
  },
  {
    name: "F10: the timeout ignores the links",
    edits: [[TIMEOUT, "2 * (this.roundTripMs ?? 2 * maxDelayMs) + ", ""]],
    test: ["fast-replacement", "all links are slow"],
  },
  {
    name: "F10: the timeout ignores the disk",
    edits: [[TIMEOUT, "2 * this.syncMs + ", ""]],
    test: ["fast-replacement", "all disks are slow"],
  },
  {
    name: "F10: the timeout never doubles",
    edits: [[TIMEOUT, " * 2 ** this.doublings", ""]],
    test: ["fast-replacement", "the timeout doubles"],
  },
  {
    name: "F10: a halving that fails is tried again as soon",
    edits: [[TIMEOUT, "if (this.wasHalved)", "if (false)"]],
    test: ["fast-replacement", "answers pings"],
  },
  {
    name: "F4: an author that is kept from the votes waits for a status",
    edits: [["catch-up/status-exchange.ts", "slotsOf(tip.block)[peer] !== null && committedAt < tip.height", "false"]],
    test: ["fast-pace", "4.*starving"],
  },
  {
    name: "F4: waits that end just in time are never given up",
    edits: [["fast-path/commit-delay.ts", "if (this.lostMs < LEAST_D * context.maxDelayMs) return;", "return;"]],
    test: ["fast-pace", "just inside the wait"],
  },
  {
    name: "F7: a read under a waiver ignores what was forgotten",
    edits: [["requests/read-index.ts", "Math.max(known, this.parts.diskLoss.forgottenUpTo)", "known"]],
    test: ["fast-voting", "forgotten its own prepare"],
  },
].map((mutant) => ({ pack: "replica", ...mutant }));
