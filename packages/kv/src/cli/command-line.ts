import type { Command } from "commander";
import { isOn } from "./environment.js";

/** What can be told of a command line before it is parsed, and so also of one that is wrong. */
export interface CommandLine {
  /** The arguments, with the command's name first. */
  readonly args: readonly string[];
  readonly wantsJson: boolean;
}

/**
 * Moves the program's flags from before a command's name to just after it. The command then reads them as its own, so
 * they override their variables, and one that it does not have is refused.
 */
export function readCommandLine(program: Command, given: readonly string[]): CommandLine {
  const [names, flags, rest]: [string[], string[], string[]] = [[], [], [...given]];
  let command = program;
  while (command.commands.length > 0) {
    // A `--` before a name would hide the name from this loop, and the command would run without the flags.
    if (rest[0] === "--" && rest[1]?.match(/^\w/)) rest.unshift(...rest.splice(1, 1));
    const [word = ""] = rest;
    const option = program.options.find(({ long, short }) => [long, short].includes(word.split("=")[0]));
    const inner = command.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
    if (inner) {
      names.push(...rest.splice(0, 1));
      command = inner;
    } else if (option && option.name() !== "version") {
      flags.push(...rest.splice(0, option.required && !word.includes("=") ? 2 : 1));
    } else break;
  }
  const isComplete = command.commands.length === 0;
  const args = isComplete ? [...names, ...flags, ...rest] : [...flags, ...names, ...rest];
  const ours = args.includes("--") ? args.slice(0, args.indexOf("--")) : args;
  const hasJson = !isComplete || command.options.some((option) => option.name() === "json");
  return { args, wantsJson: hasJson && (ours.includes("--json") || isOn("NIC_JSON") === true) };
}
