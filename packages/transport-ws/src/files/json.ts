import { getNodeValue, type Node, parseTree, visit } from "#jsonc-parser";
import { describeSyntaxError } from "./json-syntax.js";

/** The parser recurses, and none of our files comes near this. */
export const MAX_JSON_DEPTH = 16;
/** At all levels together. The largest transaction has under 2,000, and a cluster file has one for each epoch. */
export const MAX_JSON_VALUES = 8192;
/** With its quotes. V8 hashes a very long name by its length alone, so a thousand of those take quadratic time. */
export const MAX_JSON_NAME_LENGTH = 256;

/** A place in a JSON document, as people write it: `members[2].name`. */
export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`))
    .join("")
    .replace(/^\./, "");
}

/**
 * Reads JSON that a person wrote. It refuses a repeated field, where `JSON.parse` would keep the last. The dialect
 * "with comments" also allows a comma before a closing bracket. Errors read on from the name of the document, and give
 * the line. They never quote a value, which may be a secret key in the wrong place. The caller bounds the length.
 */
export function parseJson(text: string, dialect: "plain" | "with comments"): unknown {
  const plain = dialect === "plain";
  const options = { disallowComments: plain, allowTrailingComma: !plain };
  const open: Set<string>[] = [];
  let values = 0;
  const count = (): void => {
    if (++values > MAX_JSON_VALUES) throw new Error(`has more than ${MAX_JSON_VALUES} values.`);
  };
  const enter = (): void => {
    count();
    if (open.push(new Set()) > MAX_JSON_DEPTH) throw new Error(`nests more than ${MAX_JSON_DEPTH} deep.`);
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
        if (length > MAX_JSON_NAME_LENGTH) throw new Error(`has a field with a very long name on line ${line + 1}.`);
        const names = open.at(-1);
        if (names?.has(name)) {
          throw new Error(`has the field ${formatPath([...parentPath(), name])} twice, again on line ${line + 1}.`);
        }
        names?.add(name);
      },
      onError(code, offset, _length, line, column) {
        const reason = describeSyntaxError(text, code, offset, !plain);
        throw new Error(`is not JSON: on line ${line + 1}, column ${column + 1}, ${reason}.`);
      },
    },
    options,
  );
  // The library's own `parse` would take a field named `__proto__` for the prototype, and so hide it.
  return plain ? JSON.parse(text) : getNodeValue(parseTree(text, [], options) as Node);
}
