// Each entry breaks one rule of how a member starts and serves HTTP once the members change. core.mjs has the format.
export default [
  {
    name: "a cluster file may show other members than its chain leads to",
    edits: [["config/epochs.ts", "if (field !== undefined) throw", "if (false) throw"]],
    test: ["stored-epochs", "forged with a fitting checksum"],
  },
  {
    name: "another cluster's file in the data directory wins",
    edits: [["server/latest-cluster.ts", "new Signatures(kept).clusterId", "new Signatures(given).clusterId"]],
    test: ["stored-epochs", "another cluster's file"],
  },
  {
    name: "a member restarts at the address in its first file",
    edits: [["server/self.ts", "join || !files || cluster.later !== undefined", "join || !files"]],
    test: ["joining", "restarts on its first file"],
  },
  {
    name: "a port that relied on client keys stays open without them",
    edits: [["server/http/guard.ts", "if (!isRemote || !isData) return;", "return;"]],
    test: ["joining", "relied on client keys"],
  },
  {
    name: "approvals over HTTP may give a member a client's key",
    edits: [["server/http/member-routes.ts", "if (fault !== undefined) throw", "if (false) throw"]],
    test: ["joining", "in use by the client"],
  },
  {
    name: "anybody can have the keys of a configuration checked",
    edits: [["server/http/member-routes.ts", "&& verifyApproval(current, first, verifier)", ""]],
    test: ["joining", "is not signed"],
  },
  {
    name: "requests about the members may take all the time",
    edits: [["server/http/fair-queue.ts", "REST.factor * (clock.now() - began)", "0"]],
    test: ["member-limits", "a tenth of the time"],
  },
  {
    name: "one caller keeps its turn at the routes for members",
    edits: [
      ["server/http/fair-queue.ts", "callers.delete(caller);", "if (own.starts.length === 0) callers.delete(caller);"],
    ],
    test: ["member-limits", "a flood"],
  },
].map((mutant) => ({ pack: "kv", ...mutant }));
