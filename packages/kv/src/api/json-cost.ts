import { MAX_JSON_NAME_LENGTH } from "@nic/transport-ws/internal";

const Char = { space: 0x20, quote: 0x22, comma: 0x2c, colon: 0x3a, list: 0x5b, backslash: 0x5c, object: 0x7b } as const;

/** What makes JSON slow to parse. Length says little: `{},{},{}` takes a hundred times as long as a string of its size. */
export interface JsonCost {
  /** Fields and list items at all levels. An empty list or object counts as having one. */
  readonly items: number;
  readonly fields: number;
  /** With its quotes. */
  readonly longestName: number;
  /** White space outside strings, and escapes. */
  readonly blanksAndEscapes: number;
}

/**
 * Measures `text` in linear time. It builds nothing and does not check the syntax. It stops as soon as a count is past
 * its limit, and the other counts then cover only the text up to there.
 */
export function measureJson(text: string, maxItems: number, maxBlanksAndEscapes = Number.POSITIVE_INFINITY): JsonCost {
  let [items, fields, longestName, blanksAndEscapes] = [0, 0, 0, 0];
  let [stringLength, nextBackslash] = [0, -1];
  for (let at = 0; at < text.length && items <= maxItems && blanksAndEscapes <= maxBlanksAndEscapes; at++) {
    const char = text.charCodeAt(at);
    if (char === Char.quote) {
      const start = at++;
      // Most of the text is base64, which a search skips far faster than a loop.
      if (nextBackslash < at) nextBackslash = find(text, "\\", at);
      if (text.charCodeAt(at) !== Char.quote) at = Math.min(find(text, '"', at), nextBackslash);
      for (; at < text.length && text.charCodeAt(at) !== Char.quote && blanksAndEscapes <= maxBlanksAndEscapes; at++) {
        if (text.charCodeAt(at) !== Char.backslash) continue;
        blanksAndEscapes++;
        at++;
      }
      stringLength = at + 1 - start;
    } else if (char === Char.colon) {
      fields++;
      longestName = Math.max(longestName, stringLength);
    } else if (char === Char.comma || char === Char.list || char === Char.object) items++;
    else if (char <= Char.space || char === Char.backslash) blanksAndEscapes++;
  }
  return { items, fields, longestName, blanksAndEscapes };
}

/** How many fields JSON has at all levels, or `undefined` if one has an overlong name or it is past `maxItems`. */
export function countFieldsWithin(text: string, maxItems: number): number | undefined {
  const cost = measureJson(text, maxItems);
  return cost.items > maxItems || cost.longestName > MAX_JSON_NAME_LENGTH ? undefined : cost.fields;
}

/** Where `char` next stands, or the end of the text. */
function find(text: string, char: string, from: number): number {
  const at = text.indexOf(char, from);
  return at < 0 ? text.length : at;
}
