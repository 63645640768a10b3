import type { z } from "zod";
import { formatPath } from "./strict-json.js";

type Issue = z.core.$ZodIssue;

const MAX_NAME_SHOWN = 64;
const KINDS: Readonly<Record<string, string>> = {
  string: "text",
  number: "a whole number",
  int: "a whole number",
  boolean: "true or false",
  object: "an object",
  array: "a list",
};

/** What is wrong with a transaction that `schema` refuses. It reads on from "The transaction". */
export function describeTxnMistake(schema: z.ZodType, txn: unknown): string {
  let issues: readonly Issue[] = [];
  try {
    issues = schema.safeParse(txn, { error: sentenceFor, reportInput: true }).error?.issues ?? [];
  } catch {
    // A getter of the caller's threw, or an odd object tripped a check.
  }
  const issue = clearestOf(issues);
  if (!issue) return "must be an object whose lists hold only text, bytes, numbers, true and false.";
  const { path, message, input, code } = issue;
  if (input === undefined && code !== "unrecognized_keys" && typeof path.at(-1) === "string") {
    return `is wrong at ${formatPath(path.slice(0, -1))}. It lacks the field "${String(path.at(-1))}".`;
  }
  const isUnquoted = path.at(-1) === "value" && !ArrayBuffer.isView(input);
  const sentence = isUnquoted ? `${mustBe("text", input)} To store JSON, put its text in quotes.` : message;
  return `is wrong at ${formatPath(path)}. ${sentence}`;
}

/** A field's name for a message. A program may have given any. */
export function quoteName(name: string): string {
  return JSON.stringify(name.length > MAX_NAME_SHOWN ? `${name.slice(0, MAX_NAME_SHOWN)}...` : name);
}

function clearestOf(issues: readonly Issue[]): Issue | undefined {
  // A misspelt field explains a missing one.
  const issue = issues.find(({ code }) => code === "unrecognized_keys") ?? issues[0];
  if (issue?.code !== "invalid_union" || issue.errors.length === 0) return issue;

  // A condition has several forms. If its fields are those of one form, that form's complaint is the useful one.
  const unknownIn = (form: readonly Issue[]): string[] =>
    form.flatMap((each) => (each.code === "unrecognized_keys" ? each.keys : []));
  const [meant, ...others] = issue.errors.filter((form) => unknownIn(form).length === 0);
  const inner = meant && others.length === 0 ? clearestOf(meant) : undefined;
  if (inner) return { ...inner, path: [...issue.path, ...inner.path] };
  const [first = new Set<string>(), ...rest] = issue.errors.map((form) => new Set(unknownIn(form)));
  const stray = [...first].find((name) => rest.every((names) => names.has(name)));
  if (stray === undefined) return issue;
  return { ...issue, message: `It has an unknown field, ${quoteName(stray)}. ${issue.message}` };
}

/** Stands in for each of zod's own messages. One that the schema gives is kept. */
function sentenceFor(issue: z.core.$ZodRawIssue): string {
  switch (issue.code) {
    case "invalid_type":
      return mustBe(KINDS[issue.expected] ?? "of another kind", issue.input);
    case "too_small":
      return `It must be ${issue.minimum} or more.`;
    case "too_big":
      return `It must be ${issue.maximum} or less.`;
    case "unrecognized_keys": {
      const { shape } = (issue.inst as z.core.$ZodObject)._zod.def;
      return `It has an unknown field, ${quoteName(issue.keys[0] ?? "")}. It takes ${Object.keys(shape).join(", ")}.`;
    }
    case "invalid_union": {
      const names = (issue.inst as z.core.$ZodType)._zod.propValues?.op ?? [];
      return `It must be one of ${[...names].map((name) => JSON.stringify(name)).join(", ")}.`;
    }
    default:
      return "It is not allowed there.";
  }
}

function mustBe(kind: string, given: unknown): string {
  return `It must be ${kind}, not ${kindOf(given)}.`;
}

function kindOf(given: unknown): string {
  if (typeof given === "number") return Number.isInteger(given) ? "a number" : String(given);
  if (typeof given === "string") return "text in quotes";
  if (given === null || given === undefined || typeof given === "boolean") return String(given);
  if (ArrayBuffer.isView(given)) return "bytes";
  return Array.isArray(given) ? "a list" : typeof given === "object" ? "an object" : `a ${typeof given}`;
}
