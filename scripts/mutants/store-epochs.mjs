// Bugs in how the store follows the epochs. Those without a test are for the campaign's seeds that change the members.
const OLD_VOTES = ["state-machine/expiry.ts", "castIn === epoch", "castIn <= epoch"];
const HANDLER = "store/signed-call-handler.ts";
const NO_SECOND_LOOK = [HANDLER, "if (epoch === store.epoch) return", "if (true) return"];
const OLD_CLIENTS = ["state-machine/machine.ts", "clients: access?.keys,", "clients: undefined,"];

export default [
  { name: "votes of an earlier epoch count", edits: [OLD_VOTES], test: ["epochs-machine", "its own epoch"] },
  {
    name: "expiry takes f+1 of the founders",
    edits: [["state-machine/machine.ts", "quorumsOf(configuration.voters.length)", "founders"]],
    test: ["epochs-machine", "block's voters"],
  },
  {
    name: "votes are not cast again in a new epoch",
    edits: [["store/store.ts", "this.expirer.epochBegan();", ""]],
    test: ["epochs", "between the votes"],
  },
  {
    name: "a new epoch restarts every time to live",
    edits: [["store/store.ts", "this.expirer.epochBegan();", "this.expirer.restart();"]],
    test: ["epochs", "do not restart"],
  },
  { name: "the client list of epoch 0 stays", edits: [OLD_CLIENTS], test: ["epochs-machine", "alone says"] },
  {
    name: "settings that cannot be read open the store",
    edits: [["state-machine/access.ts", "clients?.length === 0", "keys.size === 0"]],
    test: ["epochs-machine", "admit nobody"],
  },
  {
    name: "the rules ignore the version",
    edits: [["state-machine/rules.ts", "Rules.budgeted + version", "Rules.budgeted"]],
    test: ["epochs", "one at a time"],
  },
  {
    name: "a retiree reads its own state",
    edits: [["store/current-epoch.ts", 'epoch.role !== "voter"', 'epoch.role === "learner"']],
    test: ["epochs", "say nothing"],
  },
  { name: "a caller is admitted only once", edits: [NO_SECOND_LOOK], test: ["epochs", "only by reading"] },
  {
    name: "a watch without a key outlasts the open cluster",
    edits: [["server/http/watch-route.ts", "admittedIn !== store.epoch", "false"]],
    test: ["epochs-http", "an open watch"],
  },
  { name: "campaign: a retired liar's vote adds to its successor's", edits: [OLD_VOTES], rules: "expiry|lease|signal" },
  { name: "campaign: an answer is signed whatever epoch has begun", edits: [NO_SECOND_LOOK], rules: "M7|access" },
  {
    name: "campaign: a revoked key still writes",
    edits: [["state-machine/requests.ts", " || !isClient(draft, client)", ""]],
    rules: "access",
  },
  {
    name: "campaign: the client counts former voters",
    edits: [
      [
        "client/members/known-chain.ts",
        "votersOf(next.epoch, next.voters)",
        "votersOf(next.epoch, next.voters); for (const [name, key] of this.formerVoters) if (!this.voters.keys.has(name)) this.voters.keys.set(name, key)",
      ],
    ],
    rules: "linearizability|watch",
  },
].map(({ rules, ...mutant }) => ({
  pack: "kv",
  ...mutant,
  ...(rules && {
    test: ["campaign", "no promise breaks"],
    env: { STORE_SEEDS: "600", STORE_CHANGES: "only" },
    says: new RegExp(`seed \\d+ at \\d+ ms, (${rules})(?=:)`),
  }),
}));
