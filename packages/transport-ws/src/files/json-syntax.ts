import { type ParseErrorCode, printParseErrorCode } from "#jsonc-parser";

const NUMBER = "a number is written wrongly";

const REASONS: Readonly<Record<ReturnType<typeof printParseErrorCode>, string>> = {
  InvalidSymbol: "text must be in double quotes, and only true, false, null and numbers go without",
  InvalidNumberFormat: NUMBER,
  UnexpectedEndOfNumber: NUMBER,
  PropertyNameExpected: "a field's name in double quotes is missing",
  ValueExpected: "a value is missing",
  ColonExpected: "a colon is missing after a field's name",
  CommaExpected: "a comma or a closing bracket is missing",
  CloseBraceExpected: "a closing } is missing",
  CloseBracketExpected: "a closing ] is missing",
  EndOfFileExpected: "there is more after the end of the JSON",
  InvalidCommentToken: "comments are not allowed",
  UnexpectedEndOfComment: "a comment is never closed",
  UnexpectedEndOfString: "text in quotes must end on the same line (write a line break as \\n)",
  InvalidUnicode: "\\u must be followed by four hex digits (write a backslash as \\\\)",
  InvalidEscapeCharacter: "a backslash in text must be written as \\\\",
  InvalidCharacter: "text in quotes holds a tab or another control character (write a tab as \\t)",
  "<unknown ParseErrorCode>": "something is out of place",
};

/** What the author of `text` did wrong at `offset`, where the parser stopped with `code`. It quotes none of the text. */
export function describeSyntaxError(
  text: string,
  code: ParseErrorCode,
  offset: number,
  allowsComments: boolean,
): string {
  const name = printParseErrorCode(code);
  const found = text.slice(offset, offset + 2);
  const previous = text.slice(0, offset).trimEnd().at(-1);
  if (name === "EndOfFileExpected") return REASONS[name];
  if (found === "") return "it ends before every { and [ is closed";
  if (!allowsComments && /^[\]}]/.test(found) && previous === ",")
    return "there must be no comma before a closing bracket";
  if (/^0?\d/.test(found) && previous === "0" && text[offset - 1] === "0") return "a number must not start with 0";
  if (name !== "InvalidSymbol") return REASONS[name];
  if (found.startsWith("#")) return allowsComments ? "a comment must start with //" : REASONS.InvalidCommentToken;
  if (/^['‘’“”„]/.test(found)) return 'quotes must be straight double ones (")';
  if (/^[\s\p{Cf}]/u.test(found)) return "there is an invisible character, such as a no-break space";
  if (previous === undefined) return "it must start with {";
  if (found.startsWith("\\")) return "a backslash stands outside quotes";
  if (found.startsWith("=")) return "a field's name must be followed by a colon";
  if (/^[-+.]/.test(found)) return NUMBER;
  return /^[\p{L}_$]/u.test(found) ? REASONS[name] : "a character is out of place";
}
