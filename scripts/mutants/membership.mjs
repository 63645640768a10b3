// Each entry breaks one rule of changing the members. replica.mjs has the format.
const inReplica = (file, before, after) => [`../../replica/src/${file}`, before, after];
const inMesh = (file, before, after) => [`../../transport-ws/src/${file}`, before, after];
const mutant = (name, [file, pattern, pack = "replica"], ...edits) => ({ name, edits, test: [file, pattern, pack] });
const approval = (pattern) => ["membership-approval", pattern];
const recovery = (pattern) => ["membership-recovery", pattern];
const edges = (pattern) => ["membership-edges", pattern];
const mesh = (pattern) => ["membership", pattern, "transport-ws"];
const TRACKER = "recovery/snapshot-tracker.ts";

export default [
  mutant(
    "M1: a vote does not sign its epoch",
    approval("its own epoch"),
    inReplica("voting/signer.ts", "epoch === 0 ? fields : [...fields, epoch]", "fields"),
  ),
  mutant(
    "M2: an approval holds in a later epoch",
    approval("of no use in a later epoch"),
    inReplica("membership/configuration.ts", "next.epoch !== current.epoch + 1", "false"),
  ),
  mutant(
    "M2: the approvals of the change that lost outlast their epoch",
    approval("approved at once"),
    inReplica("membership/approvals.ts", "stored?.epoch === context.epoch.number", "stored"),
  ),
  mutant(
    "M2: one approval is enough for a block",
    approval("too few approvals"),
    inReplica("membership/approval.ts", "< quorumsOf(members.length).quorum", "< 1"),
  ),
  mutant(
    "M2: a peer's approval is not checked",
    approval("bounded room"),
    inReplica("membership/approvals.ts", "this.isSigned(approval) ?", "true ?"),
  ),
  mutant(
    "M3: a voter trusts the run's check of a change",
    approval("no unjustified handover"),
    inReplica("voting/phases.ts", "changes.isJustified(block.change)", "true"),
  ),
  mutant(
    "M3: a run does not check a change",
    approval("too few approvals"),
    inReplica("agreement/protocol.ts", "!participant.isJustified(change)", "false"),
  ),
  mutant(
    "M3: the epoch ends only when its handover is applied",
    recovery("on the certificate alone"),
    inReplica("storage/ledger.ts", "if (isHandover(certificate.block)) this.chain.append(certificate);", ""),
    inReplica(
      "storage/ledger.ts",
      "const batches = digestsIn(block);",
      "if (isHandover(block)) this.chain.append(certificate);\nconst batches = digestsIn(block);",
    ),
  ),
  mutant(
    "S2: a vote is signed after its epoch has ended",
    recovery("overtaken by the next epoch"),
    inReplica("voting/durable-votes.ts", "this.context.epochAt(ledger.open) !== this.context.epoch", "false"),
  ),
  mutant(
    "M3: a change waits for the proposer",
    approval("a proposer cannot keep"),
    inReplica("fast-path/monitor.ts", "this.parts.changes.due === undefined ?", "true ?"),
  ),
  mutant(
    "M4: a promotion does not need the learner's word",
    approval("nobody can promote"),
    inReplica("membership/approval.ts", "return hasLearner && ", "return "),
  ),
  mutant(
    "M4: a learner skips the question of its lost disk",
    recovery("answered for its empty disk"),
    inReplica("membership/readiness.ts", "diskLoss.recovered && diskLoss.mayVote && ", ""),
  ),
  mutant(
    "M4: a learner is ready without the state",
    recovery("until it has the state"),
    inReplica("membership/readiness.ts", " && ledger.applied >= this.target", ""),
  ),
  mutant(
    "M4: the promotion does not wait for the next voters' node",
    ["membership", "false every founder is replaced"],
    inReplica("membership/readiness.ts", " || !nextNode.status().ready", ""),
  ),
  mutant(
    "M4: each handover repeats the question of a lost disk",
    ["membership", "false every founder is replaced"],
    inReplica("recovery/disk-loss.ts", "this.hasAsked = previous.mayVote &&", "this.hasAsked = false &&"),
  ),
  mutant(
    "M5: a change may lose the quorum",
    approval("would lose the quorum"),
    inReplica("membership/approvals.ts", "down.length <= quorumsOf(voters.length).f", "true"),
  ),
  mutant(
    "M5: a member that is down cannot be replaced",
    approval("would lose the quorum"),
    inReplica(
      "membership/approvals.ts",
      "down.length <= quorumsOf(voters.length).f",
      "[...next.voters, next.learner].filter((its) => its && !running.includes(its.publicKey)).length <= 1 && down.length <= quorumsOf(voters.length).f",
    ),
  ),
  mutant(
    "M6: an old block is checked against the current voters",
    recovery("down for two changes"),
    inReplica("catch-up/block-fetcher.ts", "verifier, own.configuration", "verifier, epoch.configuration"),
  ),
  mutant(
    "M6: a chain is checked against the first voters throughout",
    approval("its own epoch"),
    inReplica(
      "membership/handover.ts",
      "openHandover(verifier, current, handover);",
      "openHandover(verifier, { ...current, voters: known.voters }, handover);",
    ),
  ),
  mutant(
    "M6: a handover's signatures are not checked",
    approval("its own epoch"),
    inReplica("membership/handover.ts", "isSignedByQuorum(verifier, voters, bytes, proof.signatures)", "true"),
  ),
  mutant(
    "M6: the option chain is ignored",
    recovery("every founder is gone"),
    inReplica("membership/epochs.ts", "exchange.adopt(0, config.chain)", "true"),
  ),
  mutant(
    "M6: the mesh sends no handovers",
    mesh("and then links"),
    inMesh("links/connection.ts", "if (step.handovers) this.send(step.handovers);", ""),
  ),
  mutant(
    "M7: a retiree may stop once the handover is final",
    recovery("may not stop while"),
    inReplica("membership/membership.ts", " && (self !== retiree || isHandedOver)", ""),
  ),
  mutant(
    "M7: a handover is no snapshot",
    recovery("may not stop while"),
    inReplica("storage/state-store.ts", "isHandover || ", ""),
  ),
  mutant(
    "M7: a retiree stays one for good",
    recovery("added again"),
    inReplica(
      "membership/epoch.ts",
      "if (this.isVoter(this.self)) this.role",
      'if (start?.previous.role === "retiree") this.role = "retiree";\nelse if (this.isVoter(this.self)) this.role',
    ),
  ),
  mutant(
    "M7: a retiree is given later blocks",
    recovery("given no later block"),
    inReplica("membership/epoch.ts", "if (member === this.retiree) return this.voterChange?.height ?? 0;", ""),
  ),
  mutant(
    "M7: a retiree hears broadcasts",
    mesh("hears no broadcast"),
    inMesh("links/peers.ts", "this.everyone = members.flatMap", "this.everyone = entries.flatMap"),
  ),
  mutant(
    "M7: former voters vouch for no snapshot",
    recovery("only a voter and the retiree"),
    inReplica(TRACKER, "return former.length >=", "return false && former.length >="),
  ),
  mutant(
    "M7: former voters vouch at once",
    recovery("a state of their own"),
    inReplica(TRACKER, 'if (!this.context.waited("progress", this.startedAt)) return false;', ""),
  ),
  mutant(
    "M8: a read keeps the old voters' answers",
    recovery("polls the new ones"),
    inReplica(
      "requests/read-index.ts",
      "this.successor = successor;",
      "for (const [read, height] of this.waiting) successor.waiting.set(read, height);",
    ),
  ),
  mutant(
    "M8: a lost disk keeps the old voters' answers",
    recovery("not judged by old voters"),
    inReplica("recovery/disk-loss.ts", "return next === undefined || proven < next.base;", "return true;"),
  ),
  mutant(
    "M8: a handover is not searched for a forgotten vote",
    recovery("founder that was alone"),
    inReplica("recovery/rollback-detector.ts", "= forgottenHandover(context, parts.ledger.ballot)", "= 0"),
  ),
  mutant(
    "M8: only the latest handover is searched for a forgotten vote",
    recovery("from the option chain"),
    inReplica("recovery/rollback-detector.ts", "handover = ended.handover;", "handover = null;"),
  ),
  mutant(
    "M8: a block of an earlier epoch settles a signed batch",
    recovery("applied once"),
    inReplica("requests/command-queue.ts", " || height <= signed.after", ""),
  ),
  mutant(
    "M7: former voters vouch by an f that has since risen",
    recovery("once tolerated none"),
    inReplica(TRACKER, ".oneCorrect, quorums.oneCorrect)", ".oneCorrect)"),
  ),
  mutant(
    "M6: a certificate counts though f voters could have signed it",
    recovery("make up the blocks"),
    inReplica("catch-up/block-fetcher.ts", "if (!epoch.trustsCertificatesOf(own)) return null;", ""),
  ),
  mutant(
    "M6: a replica waits for blocks that it would not trust",
    recovery("make up the blocks"),
    inReplica(TRACKER, "else if (lacksLog &&", "else if (cutOff &&"),
  ),
  mutant(
    "M6: a handover is decoded whatever it holds",
    approval("not decoded past"),
    inReplica("membership/handover.ts", "decodeValue(handover, budget)", "decodeValue(handover)"),
  ),
  mutant(
    "M4: a promotion may be too large for a block",
    approval("would not fit"),
    inReplica("membership/configuration.ts", "isPending(checked) ?", "false ?"),
  ),
  mutant(
    "M7: nobody dials a retiree",
    mesh("dials the retiree"),
    inMesh("links/peers.ts", "lacksAddress ? retiree", "false ? retiree"),
  ),
  mutant(
    "M8: the machine is told the latest configuration",
    recovery("down for two changes"),
    inReplica("applier.ts", "this.epoch = context.epochAt(height);", "this.epoch = context.epoch;"),
  ),
  {
    ...mutant(
      "M4: under faults, a promotion does not wait for the learner",
      ["changing-chaos", "false .* 4 founders"],
      inReplica("membership/approval.ts", "return hasLearner && ", "return "),
      inReplica("membership/readiness.ts", "Number(lacksLearner)", "0"),
    ),
    env: { REPLICA_SEEDS: "1", REPLICA_FIRST_SEED: "5" },
    says: /M4: block \d+ hands over to voters that are not ready/,
  },
  mutant(
    "M5: a retiree that is still needed becomes a learner",
    recovery("not added again"),
    inReplica("membership/approvals.ts", "if (isNeeded && ", "if (false && "),
  ),
  mutant(
    "S10: a lone voter starts over without end",
    edges("and then rests"),
    inReplica("recovery/disk-loss.ts", "context.peers.length === 0 && this.warning !== null", "false"),
  ),
  mutant(
    "M8: a new key inherits its name's claims on ids",
    edges("inherits no claim"),
    inReplica("machine/retries.ts", "authorSince === undefined ? author", "true ? author"),
  ),
  mutant(
    "M8: a voter loses its claims on ids at each handover",
    edges("inherits no claim"),
    inReplica("membership/epoch.ts", "earlier.get(voter.publicKey) ?? ", ""),
  ),
  mutant(
    "M8: a refusal that rests on authorSince holds for every member",
    edges("its own member only"),
    inReplica("machine/checked-machine.ts", "sawAuthor ||= true;", ""),
  ),
  mutant(
    "M9: a replica runs any version",
    approval("halts at a version"),
    inReplica("membership/epochs.ts", "configuration.version > maxVersion", "false"),
  ),
];
