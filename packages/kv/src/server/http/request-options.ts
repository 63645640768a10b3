import type { IncomingMessage } from "node:http";
import type { Consistency } from "../../api/commands.js";
import { faultOfId, faultOfPrefix, PAGE_ITEMS } from "../../api/limits.js";
import { Problem } from "./problem.js";
import { declaresBody, type Uploads } from "./uploads.js";

/** Each would change what a write does. To skip one would be to apply a write that its sender did not ask for. */
const UNSUPPORTED_ON_WRITES = ["Content-Encoding", "Content-Range"].map(withField);
const DATE_CONDITION = withField("If-Unmodified-Since");
const UNSUPPORTED = {
  /** If-Match takes precedence over a date. */
  besideIfMatch: UNSUPPORTED_ON_WRITES,
  onOneKey: [DATE_CONDITION, ...UNSUPPORTED_ON_WRITES],
  elsewhere: [DATE_CONDITION, ...UNSUPPORTED_ON_WRITES, ...["If-Match", "If-None-Match"].map(withField)],
};

/** A string as in RFC 8941, which is the form that the draft standard for `Idempotency-Key` gives it. */
const QUOTED = /^"((?:[^"\\]|\\["\\])*)"$/;

const NO_PARAMETERS: Parameters = new Map();

function withField(name: string): { readonly name: string; readonly field: string } {
  return { name, field: name.toLowerCase() };
}

/** A request's query parameters, decoded. */
export type Parameters = ReadonlyMap<string, string>;

/** Throws a `Problem` for any header of a write that the store would not honour. */
export function checkWriteHeaders({ method, headers }: IncomingMessage, isOnOneKey = method !== "POST"): void {
  const onOneKey = headers["if-match"] === undefined ? UNSUPPORTED.onOneKey : UNSUPPORTED.besideIfMatch;
  const refused = isOnOneKey ? onOneKey : UNSUPPORTED.elsewhere;
  const header = refused.find(({ field }) => headers[field] !== undefined)?.name;
  if (header) throw new Problem("unsupported", `The header ${header} is not supported here. Nothing was written.`);
}

/** Checks a write that is on no single key and takes no body, and gives its idempotency key once all of it is here. */
export async function readBareWrite(incoming: IncomingMessage, uploads: Uploads): Promise<{ readonly id?: string }> {
  checkWriteHeaders(incoming, false);
  const id = idOf(incoming);
  // A body that turns out to be malformed gets a 400, and by then nothing must have been written.
  if (declaresBody(incoming)) await uploads.read(incoming);
  return id;
}

/** The `Idempotency-Key` of a write, without its quotes if it has them. */
export function idOf({ headers }: IncomingMessage): { readonly id?: string } {
  const given = headers["idempotency-key"]?.toString();
  if (given === undefined) return {};
  const id = QUOTED.exec(given)?.[1]?.replace(/\\(.)/g, "$1") ?? given;
  const fault = faultOfId(id);
  if (fault) throw new Problem("bad-request", `The header Idempotency-Key is wrong. ${fault}`);
  return { id };
}

/** Throws a `Problem` for a parameter that is unknown, repeated or badly encoded. */
export function parametersOf({ url = "" }: IncomingMessage, known: readonly string[]): Parameters {
  if (!url.includes("?")) return NO_PARAMETERS;
  const parameters = new Map<string, string>();
  for (const pair of url.slice(url.indexOf("?") + 1).split("&")) {
    if (pair === "") continue;
    const [name = "", value = ""] = pair.split(/=(.*)/s, 2).map(decodeParameter);
    const subject = `The parameter ${JSON.stringify(name)}`;
    if (!known.includes(name)) {
      throw new Problem("unsupported", `${subject} is not supported. If the ? is part of the key, write it as %3F.`);
    }
    if (parameters.has(name)) throw new Problem("bad-request", `${subject} is given twice.`);
    parameters.set(name, value);
  }
  return parameters;
}

export function consistencyOf(parameters: Parameters): Consistency {
  const consistency = parameters.get("consistency") ?? "linearizable";
  if (consistency === "linearizable" || consistency === "local") return consistency;
  throw new Problem("bad-request", 'The parameter "consistency" must be "linearizable" or "local".');
}

/** How many items a page is to hold. More than a page can is no error. */
export function limitOf(parameters: Parameters): number {
  const wanted = wholeNumber('parameter "limit"', parameters.get("limit"), 1, Number.MAX_SAFE_INTEGER);
  return Math.min(wanted ?? PAGE_ITEMS.default, PAGE_ITEMS.most);
}

/** A parameter that is `true` or `false`. It is false if it is absent. */
export function flagOf(parameters: Parameters, name: string): boolean {
  const text = parameters.get(name) ?? "false";
  if (text === "true" || text === "false") return text === "true";
  throw new Problem("bad-request", `The parameter "${name}" must be "true" or "false".`);
}

export function leaseIdOf(text: string): number {
  return wholeNumber("id of a lease", text, 1, Number.MAX_SAFE_INTEGER) as number;
}

/** A parameter that is the start of a key. It is empty if it is absent. */
export function prefixOf(parameters: Parameters, name: string): string {
  const text = parameters.get(name) ?? "";
  const fault = faultOfPrefix(text, `parameter "${name}"`);
  if (fault) throw new Problem("bad-key", fault);
  return text;
}

/** The number in a parameter or header, which an error calls `what`. */
export function wholeNumber(what: string, text: string | undefined, least: number, most: number): number | undefined {
  if (text === undefined) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
  throw new Problem("bad-request", `The ${what} must be a whole number from ${least} to ${most}.`);
}

/** `URLSearchParams` would turn bytes that are not UTF-8 into U+FFFD, and so one prefix into another. */
function decodeParameter(encoded: string): string {
  try {
    if (!/[^!-~]|#/.test(encoded)) return decodeURIComponent(encoded.replaceAll("+", " "));
  } catch {
    // Refused below.
  }
  throw new Problem("bad-request", "The query is not percent-encoded UTF-8. Write % as %25, and + as %2B.");
}
