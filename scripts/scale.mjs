// Measures four real replicas with a large state, and under large bursts.
import { parseArgs } from "node:util";
import { expiry, large, load, recovery } from "../test/harness/bench/scale.mjs";
import { withCluster } from "../test/harness/serve-cluster.js";
import { exitOnSignals, printTable, stop } from "../test/harness/terminal.mjs";

const PARTS = { load, expiry, large, recovery };

const USAGE = `Usage: pnpm scale [PART ...] [options]

Each part starts a new cluster. With none named, all run.

  load       the time to load a million keys, and the longest pause meanwhile
  expiry     the longest pause while 30,000 keys expire together
  large      the rate of 1,000 callers that put 256 KiB each
  recovery   catch-up, state sync, a restart and a backup, at a million keys

  --fast-path    turn the fast path on
  --frames MODE  signed or sealed (default: signed)
  --keys N       another number of keys, up to 100000000
  --seconds N    the length of each of large's three spans, up to 3600 (default: 15)

Example: pnpm scale load --fast-path --keys 100000`;

function readOptions() {
  const [text, flag] = [{ type: "string" }, { type: "boolean" }];
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { "fast-path": flag, frames: text, keys: text, seconds: text, help: flag },
  });
  const whole = (name, most) => {
    if (values[name] === undefined) return undefined;
    if (/^[1-9]\d*$/.test(values[name]) && Number(values[name]) <= most) return Number(values[name]);
    throw new Error(`--${name} takes a whole number from 1 to ${most}.`);
  };
  const unknown = positionals.find((part) => !Object.hasOwn(PARTS, part));
  if (unknown !== undefined) throw new Error(`There is no part ${JSON.stringify(unknown)}.`);
  if (![undefined, "signed", "sealed"].includes(values.frames)) throw new Error("--frames takes signed or sealed.");
  return {
    help: values.help,
    parts: positionals.length > 0 ? positionals : Object.keys(PARTS),
    mode: { fastPath: values["fast-path"], frames: values.frames },
    settings: { keys: whole("keys", 1e8), seconds: whole("seconds", 3600) },
  };
}

let options;
try {
  options = readOptions();
} catch (error) {
  stop(`${error.message}\n\n${USAGE}`, 2);
}
if (options.help) {
  console.log(USAGE);
  process.exit(0);
}
if (process.platform !== "linux") stop("This reads the processes' memory from /proc, so it needs Linux.", 1);
exitOnSignals();

for (const part of options.parts) {
  console.error(`Measuring ${part}.`);
  await withCluster(options.mode, (cluster) => PARTS[part](cluster, options.settings)).then(printTable, (error) => {
    console.error(`The part ${part} failed: ${error.message}`);
    process.exitCode = 1;
  });
}
