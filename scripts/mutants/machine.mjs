// Each entry breaks one rule of defined machines, or of protocols with a schema, and names the test that must then fail.
// An edit is [file under src, text that stands there once, what replaces it].
const inReplica = (name, file, before, after, test) => ({
  pack: "replica",
  name: `defined machine: ${name}`,
  edits: [[`machine/${file}.ts`, before, after]],
  test,
});

export default [
  inReplica(
    "a rejected command's changes are kept",
    "checked-machine",
    "if (outcome.rejection === undefined) changes.commit();",
    "changes.commit();",
    ["defined-machine", "is undone at every replica"],
  ),
  inReplica(
    "any value in the log is taken for an entry",
    "checked-machine",
    "if (!isEntry(entry))",
    "if (entry === null)",
    ["defined-machine", "from a faulty member"],
  ),
  inReplica("a stack overflow is an outcome", "checked-machine", "EXHAUSTED.test(cause.message)", "false", [
    "defined-machine",
    "runs out of stack",
  ]),
  inReplica(
    "a failure of the storage is an outcome",
    "pending-changes",
    "if (this.failure !== undefined) throw this.failure.error;",
    "",
    ["defined-machine", "of the storage"],
  ),
  inReplica("a copy's refusal holds for every member", "checked-machine", "sawAuthor = true;", "", [
    "retries",
    "without the right to",
  ]),
  inReplica("an id is found without its command", "retries", "[id, command]", "[id]", ["retries", "another's id"]),
  inReplica(
    "a retry keeps no copy of the outcome",
    "retries",
    'if (own === undefined) this.remember(outcome, "everyone");',
    "",
    ["retries", "pushes out no other"],
  ),
  inReplica("ids are never forgotten", "retries", "while (weight > target && first < next)", "while (false)", [
    "retries",
    "bounded room",
  ]),
  {
    pack: "core",
    name: "typed values: a peer's value skips the protocol's schema",
    edits: [["protocols/value-options.ts", "isValue(given) && problemOf(given) === undefined", "isValue(given)"]],
    test: ["typed-values", "a peer's value counts"],
  },
];
