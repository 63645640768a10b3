// Each entry breaks one rule of how @nic/replica applies blocks, and names the test that must then fail.
// An edit is [file under src, text that stands there once, what replaces it].
export default [
  {
    name: "a heavy block is applied in one turn",
    edits: [["runtime.ts", "return clock.now() < until;", "return true;"]],
    test: ["slices", "is applied in slices"],
  },
  {
    name: "a light block is applied a command per turn",
    edits: [["runtime.ts", "return clock.now() < until;", "return false;"]],
    test: ["slices", "a light block"],
  },
  {
    name: "readers see the draft",
    edits: [["storage/state.ts", "lendState(store, undefined,", "lendState(store, store.draft,"]],
    test: ["slices", "is applied in slices"],
  },
  {
    name: "each slice's changes go to the disk",
    edits: [
      [
        "applier.ts",
        "this.tookMs += ",
        "for (const change of this.draft.records.values()) this.parts.buffer.add(change);\nthis.tookMs += ",
      ],
    ],
    test: ["slices", "is left out by"],
  },
  {
    name: "a replica that fetches the state holds its votes",
    edits: [["backlog.ts", "return applying &&", "return (applying || this.parts.store.repair !== null) &&"]],
    test: ["slices", "is dropped when a reader finds damage"],
  },
  {
    name: "votes go on while final blocks wait",
    edits: [["engine.ts", "!this.backlog.holdsVotes", "true"]],
    test: ["slices", "holds the next votes"],
  },
  {
    name: "a replica with a long backlog never votes",
    edits: [["backlog.ts", "this.appliedSince < BLOCKS_PER_EARLY_VOTE", "true"]],
    test: ["slices", "votes before it has caught up"],
  },
  {
    name: "a replica with a long backlog votes as often as it applies",
    edits: [["limits.ts", "BLOCKS_PER_EARLY_VOTE = 2", "BLOCKS_PER_EARLY_VOTE = 1"]],
    test: ["slices", "votes before it has caught up"],
  },
  {
    name: "a short lag ends readiness",
    edits: [["backlog.ts", "!lag.fromLoad ||", "true ||"]],
    test: ["slices", "stays ready through a short lag"],
  },
  {
    name: "a long lag does not end readiness",
    edits: [["backlog.ts", 'this.context.waited("progress", lag.since)', "false"]],
    test: ["slices", "stays ready through a short lag"],
  },
  {
    name: "the proposer is timed while a block is applied",
    edits: [["engine.ts", "if (isBetweenBlocks) this.fast.step", "this.fast.step"]],
    test: ["slices", "does not run while a block is applied"],
  },
  {
    name: "a block's cost is that of its last slice",
    edits: [["applier.ts", "this.tookMs += ", "this.tookMs = "]],
    test: ["slices", "does not run while a block is applied"],
  },
  {
    name: "a key that a block writes twice counts from its first new value",
    edits: [
      ["storage/state-store.ts", "drafted === undefined ? old?.fingerprint : drafted.before", "old?.fingerprint"],
    ],
    test: ["state", "keeps the scrubber's sum right"],
  },
  {
    name: "a range shows a stored record beside its unsynced change",
    edits: [["storage/change-set.ts", "if (!replaced) yield entry;", "yield entry;"]],
    test: ["state", "acts as a sorted map"],
  },
  {
    name: "unsynced changes are never sorted",
    edits: [["storage/change-set.ts", "this.scanned > SORT_COST", "false && this.scanned > SORT_COST"]],
    test: ["state", "finds a narrow range"],
  },
].map((mutant) => ({ pack: "replica", ...mutant }));
