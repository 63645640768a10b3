// Each entry breaks one rule of the members' files, or of what a node learns from its mesh. core.mjs has the format.
export default [
  {
    name: "the cluster's id depends on the case of a key",
    edits: [
      ["../../transport-ws/src/files/cluster.ts", "  .toLowerCase()\n", ""],
      ["../../transport-ws/src/files/cluster.ts", "{72}$/,", "{72}$/i,"],
    ],
    test: ["files", "comments, trailing commas", "kv"],
  },
  {
    name: "a client's idea of the cluster's id depends on the case of a key",
    edits: [["../../kv/src/client/connect.ts", ".toLowerCase()", ""]],
    test: ["files", "comments, trailing commas", "kv"],
  },
  {
    name: "a member that is told to listen at wss:// listens without TLS",
    edits: [["../../kv/src/config/tls-files.ts", "listen?.secure === (tlsCert === undefined)", "false"]],
    test: ["files", "promises TLS", "kv"],
  },
  {
    name: "a default overrides an option",
    edits: [["../../core/src/internal/node-defaults.ts", "given[name] === undefined", "name"]],
    test: ["transport-hints", "is not the transport's", "core"],
  },
  {
    name: "a caller's own reason for an abort is replaced",
    edits: [["../../core/src/internal/link-diagnosis.ts", ' || error.name !== "TimeoutError"', ""]],
    test: ["transport-hints", "only a timeout", "core"],
  },
];
