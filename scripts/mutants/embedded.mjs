// Each entry breaks one rule of a member that runs in the caller's process. core.mjs has the format.
export default [
  {
    name: "an embedded member returns the store's own bytes",
    edits: [["embedded/copy.ts", "return new Uint8Array(answer) as T;", "return answer;"]],
    test: ["contract", "never the store's own"],
  },
  {
    name: "an embedded write that has left is reported as not applied",
    edits: [["embedded/call-queue.ts", "return this.options.writes && !this.waiting.has(call);", "return false;"]],
    test: ["embedded-calls", "a write that has left"],
  },
  {
    name: "an embedded write is repeated after an unknown outcome",
    edits: [["embedded/failures.ts", 'ReplicaError && error.code === "UNAVAILABLE";', "ReplicaError;"]],
    test: ["embedded-calls", "is not repeated"],
  },
  {
    name: "an embedded write that was aborted while it waited is run",
    edits: [["embedded/call-queue.ts", "return () => this.forget(call);", "return () => {};"]],
    test: ["embedded-calls", "is never run"],
  },
  {
    name: "an embedded member signs a write anew after a lost answer",
    edits: [
      ["embedded/signed-writes.ts", 'isFirst && error instanceof StoreError && error.code === "denied"', "isFirst"],
    ],
    test: ["embedded-calls", "sent again as it was"],
  },
  {
    name: "a lone member makes a key in another member's directory",
    edits: [["server/lone-member.ts", "if (anything !== undefined) {", "if (false) {"]],
    test: ["open-kv", "refused as the other"],
  },
].map((mutant) => ({ pack: "kv", ...mutant }));
