import { MAX_WRITE_BYTES } from "../../api/limits.js";
import { Problem } from "./problem.js";

/**
 * The most list items and fields in a body, all levels together. A valid transaction has fewer than 2,000. A call of
 * the client has up to 6 for every 65 bytes that its writes may weigh.
 */
export const MAX_JSON_ITEMS = { transaction: 8192, call: 131_072 } as const;
/** Enough for an escape in place of every character of the largest write, in base64. */
const MAX_BLANKS_AND_ESCAPES = 2 * MAX_WRITE_BYTES;

const [SPACE, QUOTE, COMMA, BRACKET, BACKSLASH, BRACE] = [0x20, 0x22, 0x2c, 0x5b, 0x5c, 0x7b];

/**
 * Throws a `Problem` if `text` would be costly to parse. Its length says little: a parser takes a hundred times as long
 * over `{},{},{}` as over one string of the same size.
 */
export function checkJsonCost(text: string, what: keyof typeof MAX_JSON_ITEMS): void {
  const most = MAX_JSON_ITEMS[what];
  if (text.length <= most) return;
  let items = 0;
  let slow = 0;
  let inString = false;
  for (let i = 0; i < text.length && items <= most && slow <= MAX_BLANKS_AND_ESCAPES; i++) {
    const code = text.charCodeAt(i);
    if (code === QUOTE) inString = !inString;
    else if (code === BACKSLASH) {
      slow++;
      i++;
    } else if (inString) continue;
    else if (code === COMMA || code === BRACKET || code === BRACE) items++;
    else if (code <= SPACE) slow++;
  }
  if (items > most) throw new Problem("bad-request", `The ${what} has or nests more than ${most} items and fields.`);
  if (slow > MAX_BLANKS_AND_ESCAPES) {
    throw new Problem("value-too-large", `The ${what} has more than ${MAX_BLANKS_AND_ESCAPES} blanks and escapes.`);
  }
}
