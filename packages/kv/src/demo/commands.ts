import { UsageError } from "../api/errors.js";
import { FAULTS, type Fault } from "./browser/wire.js";

/** A line from the terminal or the page. No `names` means a replica of the demo's choice, or for `undo` all. */
export type DemoCommand =
  | { readonly verb: Fault | "restart" | "replace"; readonly names: readonly string[] }
  | { readonly verb: "undo"; readonly faults: readonly Fault[]; readonly names: readonly string[] }
  | { readonly verb: "trickle" | "status" | "help" | "quit" };

const VERBS = [...FAULTS, "restart", "replace", "undo", "heal", "trickle", "status", "help", "quit"] as const;
const SHORT_FORMS = new Map([
  ["?", "help"],
  ["r", "restart"],
  ["re", "restart"],
]);
const MAX_QUOTED_LENGTH = 40;

/** In `names`, it stands for whichever replica is the proposer when the command is carried out. */
export const PROPOSER = "proposer";

/** Reads a command, whose verb may be cut short. Throws a `UsageError` that says what is wrong. */
export function parseDemoCommand(line: string, members: readonly string[]): DemoCommand {
  const [first = "", ...rest] = line
    .trim()
    .toLowerCase()
    .split(/[\s,]+/);
  const [verb, ...rivals] = VERBS.filter((each) => each.startsWith(SHORT_FORMS.get(first) ?? first));
  if (!verb || first === "") throw new UsageError(`There is no command ${quote(first)}. Type help for the list.`);
  if (rivals.length > 0) throw new UsageError(`${quote(first)} could be ${[verb, ...rivals].join(" or ")}.`);

  const namesIn = (words: readonly string[]): string[] => [...new Set(words.map((word) => memberFor(word, members)))];
  switch (verb) {
    case "undo":
    case "heal": {
      const fault = FAULTS.find((each) => each === rest[0]);
      return { verb: "undo", faults: fault ? [fault] : FAULTS, names: namesIn(rest.slice(fault ? 1 : 0)) };
    }
    case "trickle":
    case "status":
    case "help":
    case "quit":
      if (rest.length > 0) throw new UsageError(`Type ${verb} with nothing after it.`);
      return { verb };
    default:
      return { verb, names: namesIn(rest) };
  }
}

function memberFor(word: string, members: readonly string[]): string {
  if (word === PROPOSER) return word;
  const name = members.find((each) => each === word || each === `n${word}`);
  if (name === undefined) throw new UsageError(`There is no replica ${quote(word)}. They are ${members.join(", ")}.`);
  return name;
}

function quote(word: string): string {
  return JSON.stringify(word.slice(0, MAX_QUOTED_LENGTH));
}
