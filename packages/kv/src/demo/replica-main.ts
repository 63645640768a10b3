// The entry point of a demo replica. Unlike `serve`, it lives no longer than the process that started it, and that
// process can tamper with its clocks and links.

import { reasonOf } from "../api/errors.js";
import { readClusterFile } from "../config/cluster-file.js";
import { finishOutput } from "../output/standard-streams.js";
import { addAssets, dashboardHtml } from "../server/http/dashboard-routes.js";
import type { Routes } from "../server/http/router.js";
import { runMember } from "../server/member.js";
import { CONTROLS_META } from "./browser/wire.js";
import { offsetWallClock, PacedClock } from "./clocks.js";
import { releaseDemoFiles } from "./directory.js";
import { withLinkFaults } from "./link-faults.js";
import type { InjectedFaults, ProcessMessage, ProcessOptions } from "./replica-process.js";

const options = JSON.parse(process.argv[2] ?? "") as ProcessOptions;
const { member, files, controls } = options;
const stop = new AbortController();

let { injected } = options;
const clock = new PacedClock();
clock.setPace(injected.pace);
offsetWallClock(() => injected.wallOffsetMs);
process.on("message", (latest: InjectedFaults) => {
  injected = latest;
  clock.setPace(latest.pace);
});

// The channel closes when the demo dies, by SIGKILL too.
process.on("disconnect", () => stop.abort());
if (!process.connected) stop.abort();
process.on("SIGTERM", () => stop.abort());
// The terminal sends these to the demo as well. It then stops its replicas, and knows that they were not killed.
for (const signal of ["SIGINT", "SIGHUP"]) process.on(signal, () => undefined);

/** Resolves once the report has left, or cannot. */
function report(message: ProcessMessage): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}

try {
  const cluster = member.cluster ?? (await readClusterFile(member.clusterPath));
  await runMember(
    { ...member, cluster },
    {
      stop: stop.signal,
      onStarted: () => void report({ type: "started" }),
      clock,
      transportOn: (mesh) => withLinkFaults(mesh, () => injected),
      addRoutes: (routes) => addPanel(routes, controls),
    },
  );
} catch (error) {
  await report({ type: "failed", reason: reasonOf(error) });
  process.exitCode = 1;
}

if (process.connected) process.disconnect();
else releaseDemoFiles(files);
await finishOutput();

/** Gives a replica's page the controls for faults, whose commands go to `controls`. The replica itself takes none. */
function addPanel(routes: Routes, controls: string): void {
  const head = `<meta name="${CONTROLS_META}" content="${controls}"><link rel="stylesheet" href="assets/demo/panel.css">`;
  routes.get("/", () => dashboardHtml({ part: "demo", head, connect: controls }));
  addAssets(routes, "demo");
}
