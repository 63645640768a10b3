// The entry point of a demo replica. Unlike `serve`, it lives no longer than the process that started it, and that
// process can tamper with its clocks and links.
import { reasonOf } from "../api/errors.js";
import { finishOutput } from "../output/standard-streams.js";
import { runMember } from "../server/member.js";
import { offsetWallClock, PacedClock } from "./clocks.js";
import { leaveHome } from "./directory.js";
import { doctorLinks } from "./link-faults.js";
import { addPanel } from "./panel-routes.js";
import type { Orders, Report, Tampering } from "./replica-process.js";

const orders = JSON.parse(process.argv[2] ?? "") as Orders;
const { member, home, controls } = orders;
const stop = new AbortController();

let { tampering } = orders;
const clock = new PacedClock();
clock.setPace(tampering.pace);
offsetWallClock(() => tampering.wallOffsetMs);
process.on("message", (latest: Tampering) => {
  tampering = latest;
  clock.setPace(latest.pace);
});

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
  await runMember(member, {
    stop: stop.signal,
    onStarted: () => void report({ type: "started" }),
    clock,
    transportOn: (mesh) => doctorLinks(mesh, () => tampering),
    addRoutes: (routes) => addPanel(routes, controls),
  });
} catch (error) {
  await report({ type: "failed", reason: reasonOf(error) });
  process.exitCode = 1;
}

if (process.connected) process.disconnect();
else leaveHome(home);
await finishOutput();
