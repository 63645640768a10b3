// Measures the tables of docs/reference/protocol-figures.md in virtual time. The same code always prints the same figures.
// Usage: pnpm figures [N ...]   the cluster sizes (default: 4 7 10 16 31)
import { decisionTimes, stabilizationTimes } from "../test/harness/figures/time.mjs";
import { calmTraffic, floodTraffic } from "../test/harness/figures/traffic.mjs";

const TABLES = {
  "Time to decide, in d": decisionTimes,
  "Time to stabilize, in d": stabilizationTimes,
  "Bytes that a node sends": calmTraffic,
  "A correct node under a flood": floodTraffic,
};

const sizes = process.argv.length > 2 ? process.argv.slice(2).map(Number) : [4, 7, 10, 16, 31];
if (!sizes.every((n) => Number.isInteger(n) && n >= 4 && n <= 100)) {
  console.error("Each argument must be a cluster size from 4 to 100.");
  process.exit(2);
}

const printRow = (cells) => console.log(`| ${cells.join(" | ")} |`);
for (const [title, measure] of Object.entries(TABLES)) {
  const columns = [];
  for (const n of sizes) {
    console.error(`${title}: n = ${n} ...`);
    columns.push(await measure(n));
  }
  printRow([title, ...sizes.map((n) => `n = ${n}`)]);
  console.log(`|---|${"--:|".repeat(sizes.length)}`);
  for (const row of Object.keys(columns[0])) printRow([row, ...columns.map((column) => column[row])]);
  console.log();
}
