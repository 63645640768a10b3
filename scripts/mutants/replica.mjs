// Each entry breaks one rule of @nic/replica, and names the test that must then fail.
// An edit is [file under src, text that stands there once, what replaces it].
const ACCEPTS = "return !this.parts.voter.inProposersAttempt && equalValues(subject, this.subject);";
const OWN_PROOF = "this.ballot.lock ?? this.ledger.epochTip";

export default [
  {
    name: "A1: an initiator does not send its certificate ahead",
    edits: [["agreement/initiator.ts", "statuses.showCertificate();", ""]],
    test: ["agreement", "accepts on the initiator's certificate"],
  },
  {
    name: "A2: a height is accepted only once the one before is on disk",
    edits: [
      [
        "agreement/runs.ts",
        ACCEPTS,
        `const { storage } = this.parts.buffer;
        const [open] = this.subject;
        if (open > 1 && storage.get(Keys.entry(open - 1)) === undefined) return false;
        ${ACCEPTS}`,
      ],
      ["agreement/runs.ts", "import { MAX_RUNS }", 'import { Keys } from "../storage/keys.js";\nimport { MAX_RUNS }'],
    ],
    test: ["agreement", "one slower disk"],
  },
  {
    name: "A2: being asked about an attempt enters it",
    edits: [["agreement/runs.ts", ACCEPTS, `this.parts.voter.enter(subject[1]); ${ACCEPTS}`]],
    test: ["agreement", "initiates attempt 10"],
  },
  {
    name: "A2: any later attempt is accepted",
    edits: [["agreement/runs.ts", ACCEPTS, "return subject[0] === this.subject[0] && subject[1] >= this.subject[1];"]],
    test: ["agreement", "initiates attempt 10"],
  },
  {
    name: "A3: an unmerged run counts",
    edits: [["agreement/runs.ts", "return isMerged ?", "return true ?"]],
    test: ["agreement", "an unmerged run"],
  },
  {
    name: "A4: a lock in an offer is not checked",
    edits: [["agreement/protocol.ts", "if (lock !== null && !participant.isValid(lock)) return null;", ""]],
    test: ["agreement", "a forged lock"],
  },
  {
    name: "A4: a run takes the oldest lock",
    edits: [["agreement/choice.ts", "b.attempt - a.attempt", "a.attempt - b.attempt"]],
    test: ["sealing", "gives way to a newer one"],
  },
  {
    name: "A5: a batch from before a restart answers for a new one",
    edits: [["requests/command-queue.ts", "encodeBatch(origin,", "encodeBatch(new Uint8Array(),"]],
    test: ["agreement", "from before a restart"],
  },
  {
    name: "A5: a command that has left is reported as not applied",
    edits: [["requests/command-queue.ts", "pending.left = true;", ""]],
    test: ["replica", "tells a command that has left"],
  },
  {
    name: "X3: a missing batch is not fetched",
    edits: [["catch-up/batch-fetcher.ts", "if (due) this.ask(", "if (false) this.ask("]],
    test: ["agreement", "only two of three"],
  },
  {
    name: "X4: a block is taken without checking its certificate",
    edits: [["catch-up/block-fetcher.ts", "this.checked(shown)", "shown"]],
    test: ["catch-up", "forges certificates"],
  },
  {
    name: "X4: a source that answers in time is kept for ever",
    edits: [["catch-up/block-fetcher.ts", 'isShort || this.context.waited("catchUp", this.sourceSince)', "isShort"]],
    test: ["catch-up", "does not set the pace"],
  },
  {
    name: "S1: there is no lock",
    edits: [["voting/voter.ts", "equalValues(lock.block, block) || this.showsLock(proposal, lock.attempt)", "true"]],
    test: ["sealing", "prepare no other block"],
  },
  {
    name: "S1: a lock gives way to an older one",
    edits: [["voting/voter.ts", "shown === null || shown.attempt < from", "shown === null"]],
    test: ["sealing", "older one"],
  },
  {
    name: "S1: a signature does not cover its phase",
    edits: [["voting/signer.ts", "clusterId, phase, height", 'clusterId, "commit", height']],
    test: ["sealing", "for their phase and their cluster"],
  },
  {
    name: "S1: a signature does not cover its cluster",
    edits: [["voting/signer.ts", "[VOTE, clusterId,", "[VOTE, null,"]],
    test: ["sealing", "for their phase and their cluster"],
  },
  {
    name: "S2: late prepares of an earlier attempt are committed",
    edits: [
      [
        "voting/voter.ts",
        "prepares.attempt === attempt && lock?.attempt !== attempt",
        "prepares.attempt <= attempt && prepares.attempt > (lock?.attempt ?? -1)",
      ],
    ],
    test: ["sealing", "late prepares of attempt 0"],
  },
  {
    name: "S2: a vote leaves before the sync",
    edits: [
      [
        "voting/durable-votes.ts",
        "buffer.syncLog(() => this.release(ballot));",
        "buffer.syncLog(() => {}); this.release(ballot);",
      ],
    ],
    test: ["sealing", "waits for a slow disk"],
  },
  {
    name: "A6: a replica waits for the delivery",
    edits: [["agreement/protocol.ts", "participant.decided(proposal);", ""]],
    test: ["shortcuts", "no verdict arrives"],
  },
  {
    name: "C4: under load the state is never written",
    edits: [["storage/write-back.ts", " && this.ticks < MAX_WRITE_BACK_TICKS", ""]],
    test: ["shortcuts", "once in five d"],
  },
  {
    name: "C4: a batch is not part of the log",
    edits: [
      ["storage/ledger.ts", "setInLog(Keys.batch(height, digest), batch)", "set(Keys.batch(height, digest), batch)"],
    ],
    test: ["shortcuts", "many blocks behind"],
  },
  {
    name: "S2: a vote does not wait for its block's batches",
    edits: [["voting/phases.ts", " && batches.secure(height, proposal.block)", ""]],
    test: ["agreement", "only two of three"],
  },
  {
    name: "S2: a vote is signed after its block was cut from the log",
    edits: [["voting/durable-votes.ts", "ledger.stillBacks(height, block)", "true"]],
    test: ["snapshots", "has also cut its block"],
  },
  {
    name: "S2: a restart forgets the prepare",
    edits: [
      [
        "voting/voter.ts",
        "ledger.ballot ?? blank",
        "(ledger.restored && { ...ledger.restored, prepared: null }) ?? blank",
      ],
    ],
    test: ["sealing", "restarts after a prepare"],
  },
  {
    name: "S3: a restart forgets the lock",
    edits: [
      ["voting/voter.ts", "ledger.ballot ?? blank", "(ledger.restored && { ...ledger.restored, lock: null }) ?? blank"],
    ],
    test: ["sealing", "never comes back"],
  },
  {
    name: "S5: a read is local",
    edits: [
      ["replica.ts", "return runtime.engine.reads.add({ resolve: answer, reject });", "answer(); return () => {};"],
    ],
    test: ["sealing", "only the acknowledging replica has the certificate"],
  },
  {
    name: "S5: a lock proves no height",
    edits: [["voting/voter.ts", OWN_PROOF, "this.ledger.epochTip"]],
    test: ["sealing", "only the acknowledging replica has the certificate"],
  },
  {
    name: "S5: a read joins the poll that is out",
    edits: [["requests/read-index.ts", "this.unasked.add(read);", "(this.poll?.reads ?? this.unasked).add(read);"]],
    test: ["sealing", "does not share a poll"],
  },
  {
    name: "S5: every poll has the same nonce",
    edits: [["requests/read-index.ts", "++this.polls", "0"]],
    test: ["sealing", "answers to an earlier poll"],
  },
  {
    name: "S5: f+1 answers are enough",
    edits: [["requests/read-index.ts", "quorums.quorum", "quorums.oneCorrect"]],
    test: ["replica", "rather than answer from a state"],
  },
  {
    name: "S7: a status does not bring a replica to the next height",
    edits: [["catch-up/status-exchange.ts", "ledger.advance(certificate);", ""]],
    test: ["sealing", "one height ahead"],
  },
  {
    name: "S7: f+1 timeouts are not joined",
    edits: [["voting/attempt-change.ts", "voter.giveUpBelow(timeouts[oneCorrect - 1] ?? 0);", ""]],
    test: ["sealing", "one attempt ahead"],
  },
  {
    name: "S7: one member's timeouts are joined",
    edits: [["voting/attempt-change.ts", "timeouts[oneCorrect - 1]", "timeouts[0]"]],
    test: ["sealing", "do not run the attempt away"],
  },
  {
    name: "S7: declines never end an attempt",
    edits: [["agreement/initiator.ts", '(code === "UNDECIDED" || declinedTooLong)', 'code === "UNDECIDED"']],
    test: ["sealing", "those who are declined"],
  },
  {
    name: "S7: one slow decline ends an attempt",
    edits: [
      ["agreement/initiator.ts", "&& isLastTry;", '&& this.context.waited("declines", initiations.declinedSince);'],
    ],
    test: ["initiator", "drags out"],
  },
  {
    name: "S7: nobody initiates for a busy peer",
    edits: [["engine.ts", "busy || this.statuses.helping", "busy"]],
    test: ["sealing", "the others initiate"],
  },
  {
    name: "K1: an overwritten record is not set aside",
    edits: [["storage/state-store.ts", "old.height <= latest", "false"]],
    test: ["snapshots", "stays what the state was"],
  },
  {
    name: "K2: f+1 holders make a snapshot stable",
    edits: [
      ["recovery/snapshot-tracker.ts", "snapshot) >= quorum);", "snapshot) >= this.context.quorums.oneCorrect);"],
    ],
    test: ["snapshots", "only f.1 members hold"],
  },
  {
    name: "K4: a transfer waits for as long as its snapshot is on offer",
    edits: [["recovery/state-sync.ts", " || this.isStuckBelow(newest)", ""]],
    test: ["snapshots", "keeps on offer"],
  },
  {
    name: "S8: one member's word for a chunk is enough",
    edits: [["recovery/state-sync.ts", "this.parts.snapshotTracker.haveOneCorrect(vouchers, height)", "true"]],
    test: ["snapshots", "a forged chunk"],
  },
  {
    name: "S8: a chunk's data is not checked",
    edits: [["recovery/state-sync.ts", "equalValues(digestOf(data), fetch.agreed.digest)", "true"]],
    test: ["snapshots", "and other data"],
  },
  {
    name: "S8: one member's word for a snapshot is enough",
    edits: [["recovery/snapshot-tracker.ts", 'this.claimed("snapshots", oneCorrect)', 'this.claimed("snapshots", 1)']],
    test: ["snapshots", "a forged chunk"],
  },
  {
    name: "H2: records are not checked",
    edits: [["storage/record.ts", "record.fingerprint !== fingerprintOf(key, record.value)", "false"]],
    test: ["repair", "is never served"],
  },
  {
    name: "H4: a peer's word is never asked for again",
    edits: [["recovery/snapshot-tracker.ts", "!this.isLevel(peer)", "false"]],
    test: ["repair", "before all fall idle"],
  },
  {
    name: "K4: a repair ends before it is on disk",
    edits: [["recovery/snapshot-verifier.ts", 'stage: "saving" as Stage', 'stage: "reading" as Stage']],
    test: ["repair", "just after the repair"],
  },
  {
    name: "H3: a block is applied before the first tick has checked the state",
    edits: [["runtime.ts", "this.hasTicked && ", ""]],
    test: ["campaign", "seed 7682", "kv"],
  },
  {
    name: "K4: a fetched state is not added up",
    edits: [
      ["recovery/snapshot-verifier.ts", "hashOfSum(current.audit.sum) === current.repair.snapshot?.hash", "true"],
    ],
    test: ["repair", "is gone after a restart"],
  },
  {
    name: "K4: a fetched state with a damaged record is used",
    edits: [["recovery/snapshot-verifier.ts", 'current.stage = "unsound";', 'current.stage = "sound";']],
    test: ["repair", "has changed after a restart"],
  },
  {
    name: "H3: the sum is not checked",
    edits: [["recovery/scrubber.ts", "hashOfSum(audit.sum) !== store.hash", "false"]],
    test: ["repair", "a record that is gone"],
  },
  {
    name: "H3: the scrubber misses changes behind it",
    edits: [["storage/state-store.ts", "change.text < auditEnd", "false"]],
    test: ["repair", "is left alone"],
  },
  {
    name: "H4: f+1 others overrule a state",
    edits: [["recovery/snapshot-tracker.ts", '"marks", this.majority', '"marks", oneCorrect']],
    test: ["repair", "differ alike"],
  },
  {
    name: "S9: a replica with no disk votes at once",
    edits: [
      ["voting/phases.ts", " || !parts.diskLoss.mayVote", ""],
      ["voting/durable-votes.ts", "diskLoss.mayVote ?", "true ?"],
    ],
    test: ["amnesia", "votes from two above"],
  },
  {
    name: "S9: a replica says that it votes before its disk shows that",
    edits: [["recovery/disk-loss.ts", 'return this.record === "durable";', 'return this.record !== "none";']],
    test: ["amnesia", "cannot take that back"],
  },
  {
    name: "S9: the bar is one height lower",
    edits: [["recovery/disk-loss.ts", "mayHide ? 3 : 2", "mayHide ? 3 : 1"]],
    test: ["amnesia", "votes from two above"],
  },
  {
    name: "S9: a barred replica answers reads",
    edits: [["requests/read-index.ts", "if (!this.parts.diskLoss.mayVote) return;", ""]],
    test: ["amnesia", "does not count for a read"],
  },
  {
    name: "S9: an answer to an earlier question counts",
    edits: [["recovery/history-query.ts", "if (!equalValues(nonce, question.nonce)) return;", ""]],
    test: ["amnesia", "an earlier question"],
  },
  {
    name: "S9: a waiver makes a replica ready",
    edits: [
      [
        "recovery/disk-loss.ts",
        "this.parts.ledger.applied + 1 >= this.bar.height",
        "(this.bar.waived || this.parts.ledger.applied + 1 >= this.bar.height)",
      ],
    ],
    test: ["amnesia", "not ready until"],
  },
  {
    name: "S9: a replica is ready without the blocks below its bar",
    edits: [["recovery/disk-loss.ts", "this.parts.ledger.applied + 1 >= this.bar.height", "!this.forgot"]],
    test: ["amnesia", "holds the blocks"],
  },
  {
    name: "S9: an empty disk counts as moved",
    edits: [["recovery/disk-loss.ts", "ledger.ballot !== undefined && ", ""]],
    test: ["amnesia", "no move"],
  },
  {
    name: "S9: a copy that is proven old counts as moved",
    edits: [
      ["recovery/disk-loss.ts", "undefined && rollback.forgottenAt === 0;\n    return", "undefined;\n    return"],
    ],
    test: ["amnesia", "no move"],
  },
  {
    name: "S9: disks that were lost in turn add up to a move",
    edits: [["recovery/history-query.ts", "=> question === current", "=> true"]],
    test: ["amnesia", "in turn"],
  },
  {
    name: "S9: one answer each makes a move",
    edits: [["recovery/history-query.ts", " && forgotSince !== current", ""]],
    test: ["amnesia", "only once"],
  },
  {
    name: "S9: voteAtOnce holds where it is not needed",
    edits: [["recovery/disk-loss.ts", " && this.query.remembering < quorum", ""]],
    test: ["amnesia", "left on"],
  },
  {
    name: "S9: the quickest answers make a cluster new",
    edits: [["recovery/history-query.ts", ' && this.context.waited("resend", this.enoughAt)', ""]],
    test: ["amnesia", "slowest"],
  },
  {
    name: "S10: a restart votes before it has asked",
    edits: [["recovery/disk-loss.ts", "return (this.hasAsked || this.query.complete) && ", "return "]],
    test: ["rollback", "before it votes"],
  },
  {
    name: "S10: a vote is believed without its signature",
    edits: [["recovery/rollback-detector.ts", "if (signer.checkVote(this.context.self, vote)) ", ""]],
    test: ["rollback", "faulty member"],
  },
  {
    name: "S10: a vote below the bar stops a replica again",
    edits: [["recovery/disk-loss.ts", "Math.max(1, this.bar.height)", "1"]],
    test: ["rollback", "before it votes"],
  },
  {
    name: "H5: members that have named no hash count against a majority",
    edits: [["recovery/snapshot-tracker.ts", "most + this.context.quorums.n - hashes.length", "most"]],
    test: ["repair", "no warning"],
  },
];
