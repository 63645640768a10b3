/** With its quotes. V8 hashes a very long name by its length alone, so a thousand of those take quadratic time. */
export const MAX_NAME_LENGTH = 256;

const Char = { quote: 0x22, comma: 0x2c, colon: 0x3a, list: 0x5b, backslash: 0x5c, object: 0x7b } as const;

/**
 * How many fields JSON has at all levels, or `undefined` if one has an overlong name, or fields and list items together
 * are more than `maxItems`. An empty list or object counts as having one. What parsing costs depends on these far more
 * than on the length. This takes linear time and builds nothing. It does not check the syntax.
 */
export function countFieldsWithin(text: string, maxItems: number): number | undefined {
  let [items, fields, stringLength] = [0, 0, 0];
  for (let at = 0; at < text.length; at++) {
    const char = text.charCodeAt(at);
    if (char === Char.quote) {
      const start = at;
      at = endOfString(text, start + 1);
      stringLength = at + 1 - start;
    } else if (char === Char.colon) {
      if (stringLength > MAX_NAME_LENGTH) return undefined;
      fields++;
    } else if (char === Char.comma || char === Char.list || char === Char.object) {
      if (++items > maxItems) return undefined;
    }
  }
  return fields;
}

/** Where the closing quote is, or the end of the text. */
function endOfString(text: string, start: number): number {
  // Most of the text is base64, which a search skips far faster than a loop.
  const quote = text.charCodeAt(start) === Char.quote ? start : text.indexOf('"', start);
  if (quote < 0) return text.length;
  if (text.charCodeAt(quote - 1) !== Char.backslash) return quote;
  let at = start;
  while (at < text.length && text.charCodeAt(at) !== Char.quote) at += text.charCodeAt(at) === Char.backslash ? 2 : 1;
  return at;
}
