import { spawnSync } from "node:child_process";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { chartOf } from "../scripts/bench/chart.mjs";
import { tableOf } from "../scripts/bench/compare.mjs";
import { closedLoop } from "../scripts/bench/load.mjs";
import { ROOT } from "./harness/sandbox.js";

const etcd = { writes: 1000, writeMs: 1, readMs: 1, killedMs: 1000, frozenMs: 1000 };
const ours = { ...etcd, clientWrites: 2200, writeMs: 4, decisionMs: 3, bareMs: 2, withheldWrites: 900 };
const medians = { etcd, signed: ours, sealed: ours };

test("a closed loop counts only the answers inside its span", async () => {
  const sim = createSimulation({ seed: 1, members: 1 });
  const { clock } = sim.start("n0");
  const call = (i) => new Promise((resolve) => clock.schedule(i < 2 ? 905 : 10, resolve));
  const result = await sim.settle(closedLoop([call, call], { warmMs: 1000, spanMs: 2000, now: () => clock.now() }));
  expect(result.medianMs).toBeCloseTo(10, 0);
  expect(Math.abs(result.perSecond - 200)).toBeLessThan(4);
});

test("each kind of frame is judged by its own target, from the right side", () => {
  const [, http, client, writer] = tableOf(medians);
  expect(http.slice(1)).toEqual(["1,000", "1,000", "1.00 (≥ 1: met)", "1,000", "1.00 (≥ 1.25: missed)"]);
  expect(client.slice(1)).toEqual(["1,000", "2,200", "2.20 (≥ 2: met)", "2,200", "2.20 (≥ 2.5: missed)"]);
  expect(writer.slice(1)).toEqual(["1", "4", "4.00 (≤ 8: met)", "4", "4.00 (≤ 3.5: missed)"]);
});

test("the chart's bars are to scale, and the machine's name stays text", () => {
  const svg = chartOf(medians, { cpu: "<R&D>", cores: 2, node: "20", etcd: "3.4" });
  const widths = [...svg.matchAll(/width="(\d+)" height="17"/g)].map(([, width]) => Number(width));
  expect(widths.slice(3, 9)).toEqual([100, 220, 220, 55, 220, 220]);
  expect(svg).toContain("&#60;R&#38;D>");
});

test.runIf(process.platform === "linux").each([
  [[], 1, "apt-get install etcd-server"],
  [["--rounds", "1.5"], 2, "--rounds takes a whole number"],
  [["everything"], 2, 'There is no part "everything"'],
])("with no etcd, and the arguments %j, it says what is wrong", (args, status, message) => {
  const options = { cwd: ROOT, encoding: "utf8", env: { PATH: "" } };
  const result = spawnSync(process.execPath, ["scripts/bench/run.mjs", ...args], options);
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(message) });
});
