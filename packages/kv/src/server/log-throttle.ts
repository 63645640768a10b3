import type { Logger } from "pino";

/** Each subject gets so many lines in a window. That is enough for several restarts of a peer. */
const MAX_LINES = 10;
const WINDOW_MS = 60_000;

export interface Line {
  readonly level: "info" | "warn" | "error";
  readonly fields: { readonly event: string; readonly [field: string]: unknown };
  readonly message: string;
}

interface Window {
  readonly endsAt: number;
  lines: number;
  last: Line;
}

/** Keeps a state that flaps from flooding the log, and still ends with the line that is true now. */
export class LogThrottle {
  private readonly log: Logger;
  /** Subjects are a few constants, and two for each peer. */
  private readonly windows = new Map<string, Window>();

  constructor(log: Logger) {
    this.log = log;
  }

  /** `subject` names the state, in words that can stand in a sentence. */
  say(subject: string, line: Line): void {
    const window = this.windows.get(subject) ?? { endsAt: performance.now() + WINDOW_MS, lines: 0, last: line };
    this.windows.set(subject, window);
    window.last = line;
    window.lines++;
    if (window.lines <= MAX_LINES) this.log[line.level](line.fields, line.message);
    else if (window.lines === MAX_LINES + 1) {
      this.log.warn(
        { event: "flapping", subject },
        `Too many lines about ${subject}. The last follows within a minute.`,
      );
    }
  }

  /** Ends the windows that are over, each with the last line that it held back. */
  release(): void {
    const now = performance.now();
    for (const [subject, { endsAt, lines, last }] of this.windows) {
      if (now < endsAt) continue;
      this.windows.delete(subject);
      if (lines <= MAX_LINES) continue;
      const omitted = lines - MAX_LINES - 1;
      this.log[last.level]({ ...last.fields, omitted }, `${last.message} (Held back; ${omitted} more were left out.)`);
    }
  }
}
