import { codeOf, reasonOf } from "./api/errors.js";
import { runProgram } from "./cli/program.js";
import { finishOutput } from "./output/standard-streams.js";
import { printNotice } from "./output/terminal.js";

let outputLost = false;
process.stdout.on("error", (error) => {
  // A reader that has seen enough, such as `head`, is no failure.
  if (codeOf(error) === "EPIPE" || outputLost) return;
  outputLost = true;
  printNotice(`Cannot write to standard output: ${reasonOf(error)}.`);
  process.exitCode = 1;
});
// With standard error gone there is nowhere left to complain.
process.stderr.on("error", () => undefined);

const status = await runProgram(process.argv.slice(2));
process.exitCode ||= status;
await finishOutput();
