// Each entry breaks one rule of @nic/core, and names the test that must then fail.
// An edit is [file under src, text that stands there once, what replaces it].
export default [
  {
    name: "B1: the row lacks the node's own tick, as printed",
    edits: [
      ["estimates/estimates.ts", "if (peer === undefined) return this.tick;", "if (peer === undefined) return null;"],
    ],
    test: ["clocks", "with its own tick in it"],
  },
  {
    name: "B1: missed beacons are made up after a pause",
    edits: [
      [
        "estimates/beacon-timer.ts",
        "if (due) this.firedAt = now;",
        "if (due) this.firedAt = this.firedAt + this.periodMs || now;",
      ],
      ["estimates/beacon-timer.ts", "if (isFresh(this.firedAt, 2 * this.periodMs, now)) return;", "if (now) return;"],
    ],
    test: ["clocks", "one beacon, not a burst"],
  },
  {
    name: "B1: ticks are compared without wrapping",
    edits: [["estimates/ticks.ts", "Math.min(toTick(a - b), toTick(b - a))", "Math.abs(a - b)"]],
    test: ["clocks", "ticks wrap around"],
  },
  {
    name: "B3: one backer fewer is enough",
    edits: [
      [
        "estimates/estimates.ts",
        "isBacked(member, rows, quorums.quorum)",
        "isBacked(member, rows, quorums.quorum - 1)",
      ],
    ],
    test: ["clocks", "is unbacked"],
  },
  {
    name: "B4: readiness does not ask whether the node is heard",
    edits: [["estimates/estimates.ts", "this.isBacked(self, rows, quorums.quorum) ?", "true ?"]],
    test: ["clocks", "that nobody hears"],
  },
  {
    name: "B5: a down hint sticks",
    edits: [["node/engine.ts", "this.failureDetector.linkUp(from);", ""]],
    test: ["clocks", "does not stick"],
  },
  {
    name: "B5: open rounds are not looked at again",
    edits: [["node/engine.ts", "this.instances.review(context.clock.now())", "{}"]],
    test: ["clocks", "stops waiting for a member that dies"],
  },
  {
    name: "B7: a member that withholds is always awaited",
    edits: [["estimates/failure-detector.ts", " || peer.absent);", ");"]],
    test: ["withholding", "holds up one decision"],
  },
  {
    name: "B7: a member that was early owes a message",
    edits: [["estimates/failure-detector.ts", "if (early.includes(member)) {", "if (false) {"]],
    test: ["withholding", "before the run starts elsewhere"],
  },
  {
    name: "B7: a member owes a message for a run that it missed",
    edits: [["estimates/failure-detector.ts", "peer.backAt = now;", ""]],
    test: ["withholding", "after it restarts"],
  },
  {
    name: "B7: a member is excused again and again",
    edits: [["estimates/failure-detector.ts", "if (isFresh(peer.excusedAt, absenceMs, now)) return;", ""]],
    test: ["withholding", "cannot pass for one that does"],
  },
  {
    name: "B7: any message counts as taking part",
    edits: [["node/engine.ts", "this.failureDetector.spoke(from, now)", "this.failureDetector.tookPart(from)"]],
    test: ["withholding", "cannot pass for one that does"],
  },
  {
    name: "B7: a first message that is too long is not replaced",
    edits: [["runs/run.ts", "if (closed === undefined) this.send({ all: undefined });", ""]],
    test: ["withholding", "too long to send"],
  },
  {
    name: "B7: a member has only d to answer",
    edits: [
      ["estimates/failure-detector.ts", "peer.firstOwedAt, mainFirstMs,", "peer.firstOwedAt, mainFirstMs / 3,"],
      ["estimates/failure-detector.ts", "ringBy(now + mainFirstMs)", "ringBy(now + mainFirstMs / 3)"],
    ],
    test: ["withholding", "cannot make a correct one look absent"],
  },
  {
    name: "I1: ticks and sequence numbers start at zero",
    edits: [
      ["estimates/estimates.ts", "toTick(Math.floor(now / context.timeouts.periodMs))", "0"],
      ["calls/initiation-queue.ts", "Math.floor(context.clock.now() * 1000) >>> 0", "0"],
    ],
    test: ["initiation", "a restart does not repeat a label"],
  },
  {
    name: "I1: the system clock starts at zero",
    edits: [["system-clock.ts", "originMs + monotonic.now()", "monotonic.now()"]],
    test: ["system-clock", "its origin differs"],
  },
  {
    name: "I2: a label is echoed again",
    edits: [["initiation/echoer.ts", "this.echoed.set(id, true, now);", ""]],
    test: ["initiation", "is echoed once"],
  },
  {
    name: "I3: only a trusted initiator's echoes are stored, as printed",
    edits: [
      [
        "node/engine.ts",
        "this.admission.echo(",
        "if (this.estimates.trusts(message.label.initiator, now)) this.admission.echo(",
      ],
    ],
    test: ["initiation", "cannot shut it out"],
  },
  {
    name: "I4: one echo fewer is enough",
    edits: [["initiation/echoes.ts", "recent >= quorums.quorum", "recent >= quorums.quorum - 1"]],
    test: ["initiation", "make nobody send a round"],
  },
  {
    name: "I4: echoes count for as long as they are kept",
    edits: [["initiation/echoes.ts", "timeouts.echoWindowMs", "timeouts.keepMs"]],
    test: ["initiation", "staged wider than the echo window"],
  },
  {
    name: "I5: nobody is dragged in",
    edits: [["node/engine.ts", "this.admission.drag(message.id, now)", "{}"]],
    test: ["initiation", "is dragged in"],
  },
  {
    name: "I5: the drag does not wait",
    edits: [["time/timing.ts", "const dragMs = 2 * theta * d;", "const dragMs = 0;"]],
    test: ["initiation", "the drag waits"],
  },
  {
    name: "I6: a late echo joins again, as printed",
    edits: [
      ["instances/instances.ts", "this.finished.set(labelId, true, now);", ""],
      ["initiation/admission.ts", "this.echoes.forget(id);", ""],
    ],
    test: ["initiation", "a late echo"],
  },
  {
    name: "I6: a finished label is forgotten at once",
    edits: [["instances/instances.ts", "this.finished.set(labelId, true, now);", ""]],
    test: ["initiation", "a replay of everything"],
  },
  {
    name: "G1: a quorum of ones decides at once, zeros or not",
    edits: [["runs/gate.ts", "ones >= quorum && ones === votes.size", "ones >= quorum"]],
    test: ["protocols", "the gate agrees"],
  },
  {
    name: "G1: a node leaves the inner protocol after deciding 0",
    edits: [["runs/gate.ts", "if (seconded <= f) decide(false);", "if (seconded <= f) return false;"]],
    test: ["protocols", "goes on with the inner protocol"],
  },
  {
    name: "G3: a merged run is dropped when refuse ends",
    edits: [["time/timing.ts", "theta * (refuseMs + echoWindowMs) + mergeMs", "refuseMs"]],
    test: ["gate", "just before refuse ends"],
  },
  {
    name: "G3: a declined gate does not wait for the merged run",
    edits: [
      [
        "calls/pending-decisions.ts",
        'since: now, timeout: "echoWindowMs"',
        'since: -Infinity, timeout: "echoWindowMs"',
      ],
    ],
    test: ["gate", "a declined gate waits"],
  },
  {
    name: "G3: the gate does not refuse a subject that has run",
    edits: [["instances/instances.ts", "label.merge && merges.refuses(runId, now)", "false"]],
    test: ["gate", "just before refuse ends"],
  },
  {
    name: "Rounds: a node's own message does not count, as printed",
    edits: [
      [
        "runs/rounds.ts",
        "this.received.size >= this.context.quorums.quorum",
        "this.received.size > this.context.quorums.quorum",
      ],
    ],
    test: ["rounds", "own message counts"],
  },
  {
    name: "R1: a round closes on any n-f messages",
    edits: [["runs/rounds.ts", "this.received.has(member) || !awaits(member)", "true"]],
    test: ["rounds", "on a slow link"],
  },
  {
    name: "R2: the wait is 2ϑd, as printed",
    edits: [["time/timing.ts", "theta * (2 + theta) * d;", "2 * theta * d;"]],
    test: ["rounds", "gap in R2"],
  },
  {
    name: "R2: the user's first round waits only 2ϑd",
    edits: [["time/timing.ts", "const mainFirstMs = 3 * theta * d;", "const mainFirstMs = 2 * theta * d;"]],
    test: ["rounds", "whose gate delivered last"],
  },
  {
    name: "R3: catching up is instant, as printed",
    edits: [["time/timing.ts", "const catchUpMs = theta * d;", "const catchUpMs = 0;"]],
    test: ["rounds", "gap in R3"],
  },
  {
    name: "R3: nobody catches up",
    edits: [["runs/rounds.ts", "this.overtakenAt ??= now", "{}"]],
    test: ["rounds", "catches up in time"],
  },
  {
    name: "R4: a caller is not told of a stall",
    edits: [["runs/run.ts", "this.plan.stalled();", ""]],
    test: ["rounds", "soon after the stall"],
  },
  {
    name: "R5: early messages are not held",
    edits: [
      ["instances/instances.ts", 'table.hold(from, message, stage === "main" && this.expected.has(id), now);', ""],
    ],
    test: ["rounds", "whose gate delivered last"],
  },
  {
    name: "R6: a node that has decided falls silent",
    edits: [
      [
        "runs/run.ts",
        "this.rounds.round <= this.kind.rounds",
        "this.rounds.round <= this.kind.rounds && !this.verdicts.given",
      ],
    ],
    test: ["rounds", "let finish early"],
  },
  {
    name: "V1: verdicts are not relayed",
    edits: [["runs/verdicts.ts", "if (count >= this.context.quorums.oneCorrect) this.give(value);", ""]],
    test: ["rounds", "follows f.1 verdicts"],
  },
  {
    name: "V1: f verdicts are relayed",
    edits: [["runs/verdicts.ts", "count >= this.context.quorums.oneCorrect", "count >= this.context.quorums.f"]],
    test: ["rounds", "move nobody"],
  },
  {
    name: "V2: one verdict fewer delivers",
    edits: [["runs/verdicts.ts", "count >= this.context.quorums.quorum", "count >= this.context.quorums.quorum - 1"]],
    test: ["rounds", "never both delivered"],
  },
  {
    name: "L1: a receiver echoes at any rate",
    edits: [["initiation/echoer.ts", "rate.record(places, now);", ""]],
    test: ["initiation", "echoes at most burst"],
  },
  {
    name: "L1: a node initiates at any rate",
    edits: [["calls/initiation-queue.ts", "this.rate.record(this.placesOf(call), now);", ""]],
    test: ["initiation", "starts at most burst"],
  },
  {
    name: "L4: times in the future are checked only on use",
    edits: [["time/expiry.ts", "if (!isFresh(since, this.lifeMs, now))", "if (now - since >= this.lifeMs)"]],
    test: ["expiry", "does not come back to life"],
  },
  {
    name: "L4: a lost beacon timer stays lost",
    edits: [
      ["estimates/beacon-timer.ts", "if (isFresh(this.firedAt, 2 * this.periodMs, now)) return;", "if (now) return;"],
    ],
    test: ["expiry", "loses every timer"],
  },
  {
    name: "B4: rows that faulty members show to nobody else make a node ready",
    edits: [["estimates/estimates.ts", "timeouts.contestedMs", "timeouts.backedMs"]],
    test: ["clocks", "in private"],
  },
  {
    name: "B6: slow beacons slow the rounds too",
    edits: [["time/timing.ts", "const d = basis.maxDelayMs;", "const d = basis.beaconDelayMs;"]],
    test: ["clocks", "crashes unannounced"],
  },
  {
    name: "B3: any reported tick backs a clock",
    edits: [["estimates/estimates.ts", "ROW_TOLERANCE = 3;", "ROW_TOLERANCE = 65_536;"]],
    test: ["attacks", "shown differently"],
  },
  {
    name: "I2: an echo is remembered no longer than a finished label",
    edits: [["initiation/echoer.ts", "context.timeouts.echoMemoryMs", "context.timeouts.rememberMs"]],
    test: ["attacks", "used again"],
  },
  {
    name: "I3: echoes are kept only for the echo window",
    edits: [["time/timing.ts", "theta * (3 + 6 * theta) * d", "echoWindowMs / 2"]],
    test: ["attacks", "staged one node at a time"],
  },
  {
    name: "G3: a slow gate starts the merged run again",
    edits: [["time/timing.ts", "theta * (gateFirstMs + gateLifeMs + 2 * d)", "theta * (gateFirstMs + 2 * d)"]],
    test: ["attacks", "edge of merge"],
  },
  {
    name: "L1: a large subject takes one place",
    edits: [["limits.ts", "Math.ceil(footprintOf(subject) / placeBytes)", "1"]],
    test: ["limits", "a large subject"],
  },
  {
    name: "L2: echoes have no quota",
    edits: [["initiation/echoes.ts", "this.usedBy(from, entry) >= limits.echoes", "false"]],
    test: ["limits", "stay flat"],
  },
  {
    name: "L2: held messages have no quota",
    edits: [["runs/early-messages.ts", "used.messages >= this.quota", "false"]],
    test: ["limits", "stay flat"],
  },
  {
    name: "L2: open runs are sized for what one node echoes",
    edits: [["limits.ts", "=> 2 * echoedIn(", "=> echoedIn("]],
    test: ["limits", "different pairs"],
  },
  {
    name: "L2: an expected run's messages count against the quota of bytes",
    edits: [["runs/run-table.ts", "expected ? 0 : ", ""]],
    test: ["limits", "however large"],
  },
  {
    name: "L3: an overloaded node goes on sending",
    edits: [["instances/overload.ts", "if (this.silentSince === undefined) context.broadcast", "context.broadcast"]],
    test: ["limits", "fall silent"],
  },
  {
    name: "L4: a run under the wrong key stays for ever",
    edits: [["runs/run-table.ts", "if (run.hasEnded) this.open.delete(id);", ""]],
    test: ["campaign", "P6: "],
  },
  {
    name: "Coin: tickets are not checked",
    edits: [["randomized/coin.ts", "member === this.owner || this.isValid(flip, member, ticket)", "true"]],
    test: ["randomized", "but its one ticket"],
  },
  {
    name: "Coin: a bit that f+1 proposed gives way to the coin",
    edits: [["randomized/coin-consensus.ts", "kept ?? coin.toss", "sure ?? coin.toss"]],
    test: ["randomized", "agree on a correct input"],
  },
  {
    name: "Runtime: a timeout fires before sockets are read",
    edits: [["system-clock.ts", "setImmediate(run)", "run()"]],
    test: ["system-clock", "after a pause"],
  },
  {
    name: "Runtime: key order makes values differ",
    edits: [["value/encode.ts", "sortKeys(Object.keys(record))", "Object.keys(record)"]],
    test: ["value", "pinned"],
  },
];
