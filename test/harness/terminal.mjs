/** Redraws a bar on a terminal. Elsewhere it prints a line for each twentieth. */
export function showProgress(done, total, text) {
  const { isTTY } = process.stderr;
  if (done < total && done % Math.ceil(total / (isTTY ? 1000 : 20)) !== 0) return;
  const line = `${"█".repeat(Math.floor((30 * done) / total)).padEnd(30, "░")} ${text}`;
  process.stderr.write(isTTY ? `\r\x1b[K${line}${done === total ? "\n" : ""}` : `${line}\n`);
}

/** Prints rows as a Markdown table, in columns that also line up on a terminal. The first row is the head. */
export function printTable(table) {
  const widths = table[0].map((_, column) => Math.max(3, ...table.map((row) => String(row[column]).length)));
  const rule = widths.map((width, column) => (column === 0 ? "-".repeat(width) : ":".padStart(width, "-")));
  const pad = (cell, column) => String(cell)[column === 0 ? "padEnd" : "padStart"](widths[column]);
  const lineOf = (row) => `| ${row.map(pad).join(" | ")} |`;
  console.log(`\n${table.toSpliced(1, 0, rule).map(lineOf).join("\n")}\n`);
}

/** Ends the script with a message on standard error. */
export function stop(message, status) {
  console.error(message);
  process.exit(status);
}

/** An exit closes every sandbox, where a signal would leave its processes and its directory behind. */
export function exitOnSignals() {
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
}
