import { isatty } from "node:tty";
import { type Logger, type LoggerOptions, pino } from "pino";
import { makeLossy } from "../output/standard-streams.js";
import { paint, printable } from "../output/terminal.js";

/** `auto` is text on a terminal, and JSON elsewhere. */
export type LogFormat = "auto" | "text" | "json";

/** A member that joins learns its name while it runs. */
export type MemberName = string | (() => string);

const STANDARD_ERROR = 2;
const LEVEL_COLOURS = { info: "green", warn: "yellow", error: "red" } as const;
/** That of the longest event's name. */
const EVENT_WIDTH = 17;

interface LogRecord {
  readonly level: keyof typeof LEVEL_COLOURS;
  readonly time: string;
  readonly event: string;
  readonly msg: string;
  readonly err?: { readonly stack?: string };
}

/** One line per event, on standard error. What that cannot take is dropped, and a later line says how much. */
export function createLog(member: MemberName, format: LogFormat = "auto"): Logger {
  const onTerminal = isatty(STANDARD_ERROR);
  const asText = format === "text" || (format === "auto" && onTerminal);
  const options: LoggerOptions = {
    ...fieldsOfLog(member),
    // A refused stranger chooses some of the words in a line.
    hooks: { streamWrite: (line) => `${asText ? textOf(line, onTerminal) : printable(line.trimEnd())}\n` },
  };
  const output = makeLossy("stderr");
  output.describeLoss = describeLossWith(options);
  return pino(options, output);
}

/** The fields that every line has. */
export function fieldsOfLog(member: MemberName): LoggerOptions {
  const mixin = (): object => ({ member: typeof member === "string" ? member : member() });
  return { base: null, mixin, timestamp: pino.stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } };
}

function describeLossWith(options: LoggerOptions): (lines: number) => string {
  let latest = "";
  const log = pino(options, {
    write(line) {
      latest = line;
    },
  });
  return (lines) => {
    log.warn({ event: "log-dropped", lines }, `Lines that standard error could not take: ${lines}.`);
    return latest;
  };
}

/** A line of our own JSON, for a person. Each message says in words what its other fields hold. */
export function textOf(line: string, onTerminal: boolean): string {
  const { level, time, event, msg, err } = JSON.parse(line) as LogRecord;
  const clock = `${new Date(time).toTimeString().slice(0, 8)}${time.slice(-5, -1)}`;
  const label = paint(level.padEnd(5), LEVEL_COLOURS[level], onTerminal);
  const frames = err?.stack?.split("\n").filter((frame) => frame.startsWith("    at ")) ?? [];
  return [`${clock} ${label} ${event.padEnd(EVENT_WIDTH)} ${printable(msg)}`, ...frames.map(printable)].join("\n");
}
