// The verifying client across epochs, and the changes that it signs.
export default [
  {
    name: "the client takes an answer of an epoch that has ended",
    edits: [
      [
        "client/endpoint.ts",
        "if (epoch < chain.epoch)",
        "if (epoch < chain.epoch) return { member, epoch: chain.epoch, answer, digest };\n if (false)",
      ],
    ],
    test: ["following", "known to have ended"],
  },
  {
    name: "a call adds up answers of two epochs",
    edits: [
      [
        "client/quorum-request.ts",
        "    if (epoch === this.epoch) return false;",
        "this.epoch = epoch;\n if (epoch === this.epoch) return false;",
      ],
    ],
    test: ["following", "does not add a retiree"],
  },
  {
    name: "a watch adds up pages of two epochs",
    edits: [["client/feed.ts", "{ held: undefined, said: undefined,", "{ said: undefined,"]],
    test: ["following", "does not add a retiree"],
  },
  {
    name: "the time left adds up figures of two epochs",
    edits: [["client/time-left.ts", "if (trust.epoch !== epoch) stop();", ""]],
    test: ["following", "does not add a retiree"],
  },
  {
    name: "an old file's f+1 refusals are final",
    edits: [["client/members/epoch-check.ts", "readers.length === 0", "true"]],
    test: ["following", "once f has risen"],
  },
  {
    name: "the wrong signatures of retirees add up to a refusal",
    edits: [["client/endpoint.ts", 'epoch === 0 ? "refused" : "unclear"', '"refused"']],
    test: ["following", "known to have ended"],
  },
  {
    name: "a false chain is fetched again at once",
    edits: [["client/members/chain-reader.ts", "clock.now() < this.pausedUntil", "false"]],
    test: ["following", "too few signatures"],
  },
  {
    name: "an outdated file of epoch 0 decides the client keys",
    edits: [["client/members/change.ts", "checkFirstEpoch(view, force);", ""]],
    test: ["approving", "outdated file"],
  },
  {
    name: "one endpoint's word lets a retiree stop",
    edits: [["client/members/listing.ts", ".length >= needed", ".length >= 1"]],
    test: ["approving", "retiree may stop"],
  },
  {
    name: "revoking the last client opens the cluster unasked",
    edits: [["client/members/intents.ts", "rest.length === 0 && !force", "false"]],
    test: ["approving", "serves anybody"],
  },
].map((mutant) => ({ pack: "kv", ...mutant }));
