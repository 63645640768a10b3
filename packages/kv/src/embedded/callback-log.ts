import { pino } from "pino";
import { fieldsOfLog, type MemberName } from "../server/log.js";
import { MemberLog } from "../server/member-log.js";
import type { LogEntry } from "./api.js";

/** Makes logs that go to the caller's function, and touch no stream of the process. */
export function logTo(listener: (entry: LogEntry) => void): (member: MemberName, maxDelayMs: number) => MemberLog {
  async function write(line: string): Promise<void> {
    try {
      await listener(JSON.parse(line));
    } catch {
      // A broken logger must not stop the member, and there is nowhere else to report it.
    }
  }
  return (member, maxDelayMs) => new MemberLog(pino(fieldsOfLog(member), { write }), maxDelayMs);
}
