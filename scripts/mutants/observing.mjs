// Each entry breaks one rule of how the status, the metrics and the log follow the members. core.mjs has the format.
export default [
  {
    name: "the survey keeps the members that it started with",
    pack: "kv",
    edits: [["server/survey/survey.ts", "() => this.followMembers()", "() => undefined"]],
    test: ["observed-members", "each step of a replacement"],
  },
  {
    name: "a report from another epoch can name any member",
    pack: "kv",
    edits: [["server/survey/peer-report.ts", "if (!report || !details) return member;", "if (member) return member;"]],
    test: ["observed-members", "in another epoch"],
  },
  {
    name: "the series of a member that has left stay",
    pack: "kv",
    edits: [["server/metrics/activity.ts", "if (!peers.includes(peer))", "if (!peer)"]],
    test: ["observed-members", "each step of a replacement"],
  },
  {
    name: "the log says at once that a retiree may be stopped",
    pack: "kv",
    edits: [["server/membership-logger.ts", " || retiree?.mayStop === false", ""]],
    test: ["observed-members", "each step of a replacement"],
  },
];
