import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { z } from "zod";
import { reasonOf, UsageError } from "../api/errors.js";
import { makeLossy } from "../output/standard-streams.js";
import { printNotice } from "../output/terminal.js";
import { addBackupCommands } from "./backup-commands.js";
import { addClientCommands } from "./client-commands.js";
import { addClusterCommands } from "./cluster-commands.js";
import { CommandWithVariables, VARIABLE_RULE } from "./environment.js";
import { examplesOf } from "./examples.js";
import { addOperatorCommands } from "./operator-commands.js";
import { ignoreHangupWithoutTerminal } from "./stop-signal.js";

const Exit = { success: 0, failure: 1, usage: 2 } as const;

/** Runs one command line, and resolves with the exit status. Whatever goes wrong becomes one line on standard error. */
export async function runProgram(args: readonly string[]): Promise<number> {
  try {
    await createProgram().parseAsync(args, { from: "user" });
    return Exit.success;
  } catch (error) {
    // Commander has printed its own, and also throws after --help and --version.
    if (error instanceof CommanderError) return error.exitCode === 0 ? Exit.success : Exit.usage;
    printNotice(reasonOf(error));
    return error instanceof UsageError ? Exit.usage : Exit.failure;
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
    .configureOutput({ outputError: (text) => printNotice(tidy(text)) });
  program.createCommand = (name) => new CommandWithVariables(name);
  program.hook("preAction", (_, command) => prepareProcess(command.name()));
  addClusterCommands(program);
  addClientCommands(program);
  addBackupCommands(program);
  addOperatorCommands(program);
  for (const command of [program, ...program.commands]) {
    command.addHelpText("after", `\n${VARIABLE_RULE}\n\n${examplesOf(command.name())}`);
  }
  return program;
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
