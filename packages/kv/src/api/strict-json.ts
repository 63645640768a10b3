import { visit } from "jsonc-parser";
import { countFieldsWithin, MAX_NAME_LENGTH } from "./json-cost.js";
import { describeSyntaxError } from "./json-syntax.js";

/** The parser recurses, and none of our files comes near this. */
const MAX_DEPTH = 16;
/** At all levels together. The largest transaction has under 2,000, and the largest cluster file fewer. */
const MAX_VALUES = 8192;
/** jsonc-parser, which gives the place of a fault, takes half a second for 8 MiB of spaces. */
const MAX_LOCATED_LENGTH = 512 * 1024;

/** A place in a JSON document, as people write it: `members[2].name`. */
export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`))
    .join("")
    .replace(/^\./, "");
}

/**
 * `JSON.parse`, except that it refuses a repeated field, where that would keep the last. Its errors give the line, if
 * the text is not very long. They never quote the text, which may be a secret key passed in the wrong place.
 */
export function parseStrictJson(text: string): unknown {
  if (text.length > MAX_LOCATED_LENGTH) return parseLong(text);
  const open: Set<string>[] = [];
  let values = 0;
  const count = (): void => {
    if (++values > MAX_VALUES) throw new Error(`has more than ${MAX_VALUES} values.`);
  };
  const enter = (): void => {
    count();
    if (open.push(new Set()) > MAX_DEPTH) throw new Error(`nests more than ${MAX_DEPTH} deep.`);
  };
  const leave = (): void => void open.pop();
  visit(
    text,
    {
      onObjectBegin: enter,
      onArrayBegin: enter,
      onObjectEnd: leave,
      onArrayEnd: leave,
      onLiteralValue: count,
      onObjectProperty(name, _offset, length, line, _column, parentPath) {
        if (length > MAX_NAME_LENGTH) throw new Error(`has a field with a very long name on line ${line + 1}.`);
        const names = open.at(-1);
        if (names?.has(name)) {
          throw new Error(`has the field ${formatPath([...parentPath(), name])} twice, again on line ${line + 1}.`);
        }
        names?.add(name);
      },
      onError(code, offset, _length, line, column) {
        const reason = describeSyntaxError(text, code, offset);
        throw new Error(`is not JSON: on line ${line + 1}, column ${column + 1}, ${reason}.`);
      },
    },
    { disallowComments: true },
  );
  return JSON.parse(text);
}

function parseLong(text: string): unknown {
  const written = countFieldsWithin(text, MAX_VALUES);
  if (written === undefined) throw new Error(`has more than ${MAX_VALUES} values, or a field with a very long name.`);
  let parsed: unknown;
  try {
    parsed = JSON.parse(text);
  } catch {
    throw new Error("is not JSON.");
  }
  if (fieldsIn(parsed, MAX_DEPTH) < written) throw new Error("has a field twice.");
  return parsed;
}

function fieldsIn(value: unknown, depthLeft: number): number {
  if (typeof value !== "object" || value === null) return 0;
  if (depthLeft === 0) throw new Error(`nests more than ${MAX_DEPTH} deep.`);
  const inner: unknown[] = Object.values(value);
  return inner.reduce<number>(
    (sum, each) => sum + fieldsIn(each, depthLeft - 1),
    Array.isArray(value) ? 0 : inner.length,
  );
}
