import { type Command, Option } from "commander";
import { UsageError } from "../api/errors.js";
import * as parse from "./arguments.js";

// The flags that several commands share. An `Option` belongs to one command, so each is made anew.

export const consistency = (): Option =>
  new Option("--consistency <MODE>", "local needs no quorum, and may be stale").choices(["linearizable", "local"]);

export const ifRevision = (): Option =>
  new Option("--if-revision <N>", "only if the key was last written at this revision").argParser(parse.atLeast(0));

export const idempotencyKey = (): Option =>
  new Option("--idempotency-key <ID>", "apply it once, however often this command is run").argParser(parse.id);

export const limit = (things: string): Option =>
  new Option("--limit <N>", `stop after so many ${things}`).argParser(parse.atLeast(1));

/** Its value is optional, so that `--prefix a/` and `a/ --prefix` mean the same. */
export const prefix = (description: string): Option =>
  new Option("--prefix [PREFIX]", description).argParser(parse.prefix);

export interface PrefixFlag {
  readonly prefix?: string | true;
}

/** The prefix that `--prefix` names, by its own value or else by the command's argument. */
export function prefixIn(argument: string | undefined, { prefix }: PrefixFlag): string | undefined {
  if (prefix === true && argument === undefined) throw new UsageError("--prefix needs a prefix.");
  if (typeof prefix === "string" && argument !== undefined) {
    throw new UsageError(`Give one prefix, and not both "${argument}" and "${prefix}".`);
  }
  return prefix === true ? argument : prefix;
}

/** The argument of a command that has no `--prefix`. */
export function keyIn(argument: string | undefined): string {
  if (!argument) throw new UsageError(argument === "" ? "The key is empty." : "Give KEY or --prefix PREFIX.");
  return argument;
}

/** Refuses any of the flags `names` that was typed. A variable may be meant for another command, and is ignored. */
export function refuseFlags(command: Command, names: readonly string[], reason: string): void {
  const typed = command.options.find(
    (option) => names.includes(option.name()) && command.getOptionValueSource(option.attributeName()) === "cli",
  );
  if (typed) throw new UsageError(`${typed.long} ${reason}`);
}
