import { type Logger, pino } from "pino";
import { printable } from "../terminal.js";

/** One JSON line per event, on standard error. Lines are few, so each is written at once and a crash loses none. */
export function createLog(member: string): Logger {
  return pino(
    {
      base: { member },
      timestamp: pino.stdTimeFunctions.isoTime,
      formatters: { level: (level) => ({ level }) },
      // A refused stranger chooses some of the words in a line.
      hooks: { streamWrite: (line) => `${printable(line.trimEnd())}\n` },
    },
    pino.destination({ dest: 2, sync: true }),
  );
}
