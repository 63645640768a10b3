// Each entry breaks one guard of nic-kv's command line. core.mjs has the format.
export default [
  {
    name: "command line: an empty prefix deletes every key",
    edits: [["cli/write-commands.ts", 'if (prefix === "") throw', "if (false) throw"]],
    test: ["flags", "is refused before"],
  },
  {
    name: "command line: a variable widens a deletion",
    edits: [["cli/environment.ts", '"prefix", "all", ', ""]],
    test: ["flags", "widens a deletion"],
  },
  {
    name: "command line: flags before a -- and a command are dropped",
    edits: [["cli/command-line.ts", 'rest[0] === "--"', "false"]],
    test: ["flags", "reaches a:1"],
  },
  {
    name: "command line: a command that ignores SIGTERM runs on without its lock",
    edits: [["cli/child-process.ts", 'send(target, "SIGKILL");', ""]],
    test: ["child-process", "ignores SIGTERM"],
  },
  {
    name: "command line: a command outlives a holder that is killed",
    edits: [["cli/child-process.ts", "watchdog.watch(target);", ""]],
    test: ["child-process", "dies later"],
  },
  {
    name: "command line: a command outlives a holder that is killed while starting it",
    edits: [["cli/child-process.ts", ", ...watchdog.variables", ""]],
    test: ["child-process", "dies while starting"],
  },
].map((mutant) => ({ ...mutant, pack: "kv" }));
