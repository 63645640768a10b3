/** Control characters, line separators, and the marks that reverse the direction of text. */
const UNPRINTABLE = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** `text` as one line that cannot steer a terminal. The escapes are JSON's, so JSON text keeps its meaning. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** Writes lines to standard output. Keys, paths and a replica's answers all pass through here, so it trusts none. */
export function print(...lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(""));
}

/** Like `print`, but it waits for a slow reader, and resolves with whether there still is one. */
export function printAndWait(lines: readonly string[]): Promise<boolean> {
  const text = lines.map((line) => `${printable(line)}\n`).join("");
  return new Promise((resolve) => process.stdout.write(text, (error) => resolve(!error)));
}

/** Writes a value's exact bytes to a pipe or a file. On a terminal it also ends the line, for the prompt's sake. */
export function printRaw(value: Uint8Array): void {
  process.stdout.write(value);
  if (process.stdout.isTTY && value.at(-1) !== 0x0a) process.stdout.write("\n");
}

/** Writes a line to standard error: why the program fails, or how far it has got. */
export function printNotice(message: string): void {
  process.stderr.write(`nic-kv: ${printable(message)}\n`);
}

/** Lines in which the cells of each column start one above the other. */
export function columns(rows: readonly (readonly string[])[], indent = ""): string[] {
  const cells = rows.map((row) => row.map(printable));
  const widths: number[] = [];
  for (const row of cells) for (const [i, cell] of row.entries()) widths[i] = Math.max(widths[i] ?? 0, cell.length);
  return cells.map((row) => (indent + row.map((cell, i) => cell.padEnd(widths[i] ?? 0)).join("   ")).trimEnd());
}

const COLOURS = { red: 31, green: 32, yellow: 33 } as const;

/** Our own `text` in colour, if it goes to a terminal whose user has not asked for none. */
export function paint(text: string, colour: keyof typeof COLOURS, onTerminal: boolean): string {
  const plain = !onTerminal || process.env.NO_COLOR || process.env.TERM === "dumb";
  return plain ? text : `\u001b[${COLOURS[colour]}m${text}\u001b[39m`;
}

/** A duration with no more digits than a reader wants. */
export function formatMs(ms: number): string {
  return `${ms < 9.95 ? ms.toFixed(1) : Math.round(ms)} ms`;
}
