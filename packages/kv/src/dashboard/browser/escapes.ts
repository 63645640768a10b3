// Any bytes as text that a text box cannot change, and back.

/** What cannot be seen, is seen as something else, or steers the text around it. The emoji selector is harmless. */
const HIDDEN = /(?! |\uFE0F)[\p{C}\p{Z}\p{Default_Ignorable_Code_Point}]/u;
const HIDDEN_OR_BACKSLASH = new RegExp(`\\\\|(?!\\n)${HIDDEN.source}`, "gu");
const NAMED: Readonly<Record<string, string>> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r", "\t": "\\t" };
const ESCAPE = /(\\(?:x[0-9a-fA-F]{2}|u\{[0-9a-fA-F]{1,6}\}|.?))/su;
const MAX_CODE_POINT = 0x10ffff;

/** Text, in runs of what can be shown as it is, and single escapes for what cannot. */
export function piecesOf(text: string): { readonly text: string; readonly isEscape: boolean }[] {
  return text
    .split(new RegExp(`(${HIDDEN.source})`, "u"))
    .map((piece, i) => ({ text: i % 2 ? escapeOf(piece) : piece, isEscape: i % 2 === 1 }))
    .filter((piece) => piece.text !== "");
}

/** `bytes` as text, if they are text in which everything shows. A text box would turn CR LF into LF, for one. */
export function plainTextOf(bytes: Uint8Array): string | undefined {
  const text = textOf(bytes);
  return text === undefined || HIDDEN.test(text.replace(/[\n\t]/g, "")) ? undefined : text;
}

export function withEscapes(bytes: Uint8Array): string {
  const text = textOf(bytes)?.replace(HIDDEN_OR_BACKSLASH, escapeOf);
  const ofByte = (byte: number): string =>
    byte >= 0x20 && byte < 0x7f && byte !== 0x5c
      ? String.fromCharCode(byte)
      : `\\x${byte.toString(16).padStart(2, "0")}`;
  return text ?? Array.from(bytes, ofByte).join("");
}

/** The inverse of `withEscapes`. Throws on an escape that means nothing. */
export function fromEscapes(text: string): Uint8Array {
  const bytes: number[] = [];
  for (const [i, piece] of text.split(ESCAPE).entries()) {
    if (i % 2 && /^\\x../.test(piece)) bytes.push(Number.parseInt(piece.slice(2), 16));
    else if (piece !== "") for (const byte of utf8(i % 2 ? characterOf(piece) : piece)) bytes.push(byte);
  }
  return Uint8Array.from(bytes);
}

/** Throws on half a surrogate pair, which would be stored as another character. */
export function utf8(text: string): Uint8Array {
  if (/\p{Surrogate}/u.test(text)) throw new Error("The value has half of a character in it.");
  return new TextEncoder().encode(text);
}

export function fromBase64(text: string): Uint8Array {
  return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
}

export function toBase64(bytes: Uint8Array): string {
  return btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
}

function textOf(bytes: Uint8Array): string | undefined {
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(bytes);
  } catch {
    return undefined;
  }
}

function escapeOf(character: string): string {
  return NAMED[character] ?? `\\u{${character.codePointAt(0)?.toString(16)}}`;
}

function characterOf(written: string): string {
  const named = Object.keys(NAMED).find((character) => NAMED[character] === written);
  const point = Number.parseInt(written.slice("\\u{".length), 16);
  if (named === undefined && !(point <= MAX_CODE_POINT)) {
    throw new Error(`${written} is not an escape. Write a backslash as \\\\, a byte as \\xff, a character as \\u{e9}.`);
  }
  return named ?? String.fromCodePoint(point);
}
