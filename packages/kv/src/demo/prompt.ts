import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { clearScreenDown, createInterface, cursorTo, type Interface, moveCursor } from "node:readline";
import { print } from "../output/terminal.js";

/** Takes commands from standard input. On a terminal it also keeps a few live lines above the one being typed. */
export class Prompt {
  private readonly reader: Interface | undefined;
  private live = false;
  private shown = "";

  /** `onQuit` hears of Ctrl-C and Ctrl-D at a terminal. The end of any other input ends nothing. */
  constructor(onLine: (line: string) => Promise<void>, onQuit: () => void) {
    const { stdin, stdout, env } = process;
    // The system stops a background job that reads its terminal, and the replicas with it.
    if (stdin.isTTY && !isInForeground()) return;
    this.live = Boolean(stdin.isTTY && stdout.isTTY) && env.TERM !== "dumb";
    const reader = createInterface({
      input: stdin,
      terminal: this.live,
      prompt: "",
      ...(this.live && { output: stdout }),
    });
    this.reader = reader;
    reader.on("SIGINT", onQuit);
    reader.on("SIGTSTP", () => this.say("Ctrl-Z would freeze the demo itself. To freeze a replica, type freeze."));
    reader.on("close", () => {
      if (this.live) onQuit();
      this.live = false;
    });
    // Once a command is entered, the live lines above it stay as a record, and new ones start below.
    if (this.live) reader.on("line", () => reader.prompt());
    // A terminal that has hung up fails even the reader's tidying.
    stdin.on("error", () => undefined);
    reader.on("error", () => undefined);
    void readLines(reader, onLine);
  }

  /** Prints lines that stay. */
  say(...lines: readonly string[]): void {
    if (!this.live || !this.reader) {
      print(...lines);
      return;
    }
    const rows = this.erase(this.reader);
    print(...lines);
    // The reader will move up by as many rows as it drew last.
    process.stdout.write("\n".repeat(rows));
    this.reader.prompt(true);
  }

  /** Replaces the live lines. */
  show(lines: readonly string[]): void {
    const text = ["", ...lines, "> "].join("\n");
    if (!this.live || text === this.shown) return;
    this.shown = text;
    this.reader?.setPrompt(text);
    this.reader?.prompt(true);
  }

  close(): void {
    if (!this.reader) return;
    if (this.live) this.erase(this.reader);
    this.live = false;
    this.reader.close();
    // A pipe that stays open would keep the process alive.
    process.stdin.destroy();
  }

  private erase(reader: Interface): number {
    const { rows } = reader.getCursorPos();
    moveCursor(process.stdout, 0, -rows);
    cursorTo(process.stdout, 0);
    clearScreenDown(process.stdout);
    return rows;
  }
}

/** One at a time. The reader stops taking input while 1,024 lines wait. */
async function readLines(reader: Interface, onLine: (line: string) => Promise<void>): Promise<void> {
  try {
    for await (const line of reader) if (line.trim() !== "") await onLine(line);
  } catch {
    // Input that cannot be read, as under nohup, leaves the page in charge.
  }
}

function isInForeground(): boolean {
  if (process.platform === "win32") return true;
  try {
    if (process.platform !== "linux") {
      return execFileSync("ps", ["-o", "stat=", "-p", String(process.pid)], { encoding: "utf8" }).includes("+");
    }
    const stat = readFileSync("/proc/self/stat", "utf8");
    const [, , group, , , terminalGroup] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    return group === terminalGroup;
  } catch {
    return true;
  }
}
