/** Redraws a bar on a terminal. Elsewhere it prints a line for each twentieth. */
export function showProgress(done, total, text) {
  const { isTTY } = process.stderr;
  if (done < total && done % Math.ceil(total / (isTTY ? 1000 : 20)) !== 0) return;
  const line = `${"█".repeat(Math.floor((30 * done) / total)).padEnd(30, "░")} ${text}`;
  process.stderr.write(isTTY ? `\r\x1b[K${line}${done === total ? "\n" : ""}` : `${line}\n`);
}
