// The entry point of a demo replica. Unlike `serve`, it lives no longer than the process that started it.
import { reasonOf } from "../failure.js";
import { runMember } from "../server/member.js";
import type { Orders, Report } from "./child.js";
import { leaveHome } from "./home.js";

const { member, home } = JSON.parse(process.argv[2] ?? "") as Orders;
const stop = new AbortController();

// The channel closes when the demo dies, by SIGKILL too.
process.on("disconnect", () => stop.abort());
if (!process.connected) stop.abort();
process.on("SIGTERM", () => stop.abort());
// The terminal sends these to the demo as well. It then stops its replicas, and knows that they were not killed.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => undefined);

/** Resolves once the report has left, or cannot. */
function report(message: Report): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

try {
  await runMember(member, { stop: stop.signal, onStarted: () => void report({ type: "started" }) });
} catch (error) {
  await report({ type: "failed", reason: reasonOf(error) });
  process.exitCode = 1;
}

if (process.connected) process.disconnect();
else leaveHome(home);
