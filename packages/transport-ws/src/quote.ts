const MAX_QUOTED_CHARACTERS = 80;

/** Shows text that a user or a stranger chose, inside a one-line message: escaped, short, and without secret keys. */
export function quote(value: string | number): string {
  if (typeof value === "number") return String(value);
  const text = value.replace(/nic_secret_\w+/gi, "(a secret key)");
  const shown = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
  // JSON escapes ASCII's control characters, but not the others that can end a line or steer a terminal.
  return JSON.stringify(shown).replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, "\ufffd");
}
