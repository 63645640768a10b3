import { printParseErrorCode, visit } from "jsonc-parser";

/** The parser recurses, and none of our files comes near this. */
const MAX_DEPTH = 16;

/** A place in a JSON document, as people write it: `members[2].name`. */
export function formatPath(path: readonly PropertyKey[]): string {
  return path
    .map((step) => (typeof step === "number" ? `[${step}]` : `.${String(step)}`))
    .join("")
    .replace(/^\./, "");
}

/**
 * `JSON.parse`, except that it refuses a repeated field, where that would keep the last. Its errors give the line and
 * never quote the text, which may be a secret key passed in the wrong place.
 */
export function parseStrictJson(text: string): unknown {
  const open: Set<string>[] = [];
  const enter = (): void => {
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
      onObjectProperty(name, _offset, _length, line, _column, parentPath) {
        const names = open.at(-1);
        if (names?.has(name)) {
          throw new Error(`has the field ${formatPath([...parentPath(), name])} twice, again on line ${line + 1}.`);
        }
        names?.add(name);
      },
      onError(code, _offset, _length, line, column) {
        const reason = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
        throw new Error(`is not JSON: ${reason.toLowerCase()} on line ${line + 1}, column ${column + 1}.`);
      },
    },
    { disallowComments: true },
  );
  return JSON.parse(text);
}
