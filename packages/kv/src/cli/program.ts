import { readFileSync } from "node:fs";
import { Command, CommanderError, Help } from "commander";
import { z } from "zod";
import { UsageError } from "../api/errors.js";
import { makeLossy } from "../output/standard-streams.js";
import { addBackupCommands } from "./backup-commands.js";
import { addClusterCommands } from "./cluster-commands.js";
import { readCommandLine } from "./command-line.js";
import { addConnectionOptions } from "./connection.js";
import { CommandWithVariables, VARIABLE_RULE } from "./environment.js";
import { examplesOf } from "./examples.js";
import { Failure, printFailure } from "./failure.js";
import { addLeaseCommands } from "./lease-commands.js";
import { addLockCommands } from "./lock-commands.js";
import { addMemberCommands } from "./member-commands.js";
import { addOperatorCommands } from "./operator-commands.js";
import { addReadCommands } from "./read-commands.js";
import { ignoreHangupWithoutTerminal } from "./stop-signal.js";
import { addWriteCommands } from "./write-commands.js";

const Exit = { success: 0, failure: 1, usage: 2 } as const;

/** Runs one command line, and resolves with the exit status. Whatever goes wrong becomes one line on standard error. */
export async function runProgram(given: readonly string[]): Promise<number> {
  const program = createProgram();
  const { args, wantsJson } = readCommandLine(program, given);
  try {
    await program.parseAsync(args, { from: "user" });
    return Exit.success;
  } catch (error) {
    if (!(error instanceof CommanderError)) {
      printFailure(error, wantsJson);
      if (error instanceof Failure) return error.status ?? Exit.failure;
      return error instanceof UsageError ? Exit.usage : Exit.failure;
    }
    // Commander also throws once it has printed the help or the version.
    if (error.exitCode === 0) return Exit.success;
    if (error.code !== "commander.help") printFailure(new UsageError(tidy(error.message)), wantsJson);
    return Exit.usage;
  }
}

/** Every command, with its variables and its examples. */
export function createProgram(): Command {
  const manifest: unknown = JSON.parse(readFileSync(new URL("../../package.json", import.meta.url), "utf8"));
  const program = new Command("nic-kv")
    .description("A replicated key-value store with no leader, which outlasts replicas that crash or lie.")
    .version(z.object({ version: z.string() }).parse(manifest).version)
    // Otherwise `put KEY -V` would print the version, write nothing and report success.
    .enablePositionalOptions()
    .exitOverride()
    // With "[options]" after each name, too little of a line is left for commander to wrap the descriptions.
    .configureHelp({ subcommandTerm: (command) => new Help().subcommandTerm(command).replace(" [options]", "") })
    .configureOutput({ outputError: () => undefined });
  addConnectionOptions(program.optionsGroup("Options, before or after a command that talks to a cluster:"));
  program.createCommand = (name) => new CommandWithVariables(name);
  program.hook("preAction", (_, command) => prepareProcess(command.name()));
  addClusterCommands(program);
  addReadCommands(program);
  addWriteCommands(program);
  addLeaseCommands(program);
  addLockCommands(program);
  addBackupCommands(program);
  addMemberCommands(program);
  addOperatorCommands(program);
  for (const [name, command] of commandTreeOf(program)) {
    command.addHelpText(
      "after",
      `\n${VARIABLE_RULE}\nA TIME is such as 30s, 5m or 1h30m. A bare number is seconds.\n\n${examplesOf(name)}`,
    );
  }
  return program;
}

/** A command and all those under it, each by the words that follow `nic-kv`. */
export function commandTreeOf(command: Command, name = ""): [string, Command][] {
  const inner = command.commands.flatMap((each) => commandTreeOf(each, `${name} ${each.name()}`.trim()));
  return [[name, command], ...inner];
}

/** The commands that run replicas must outlast whatever reads their output. The output of the others is their result. */
function prepareProcess(command: string): void {
  if (command === "serve" || command === "demo") makeLossy("stderr");
  if (command === "demo") makeLossy("stdout");
  if (command === "serve") ignoreHangupWithoutTerminal();
}

/** Commander's message in the form of ours, with its suggestion on the same line. */
function tidy(text: string): string {
  return text
    .replace(/^error: (.)/, (_, first: string) => first.toUpperCase())
    .replace("\n(Did you mean", " (Did you mean")
    .trimEnd();
}
