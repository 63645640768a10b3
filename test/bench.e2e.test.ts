import { spawnSync } from "node:child_process";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { chartOf } from "./harness/bench/chart.mjs";
import { planOf } from "./harness/bench/compare.mjs";
import { closedLoop, NOT_DONE, secondsToReach } from "./harness/bench/load.mjs";
import { SYSTEMS } from "./harness/bench/systems.mjs";
import { tablesOf } from "./harness/bench/tables.mjs";
import { ROOT } from "./harness/sandbox.js";

const settings = {
  systems: SYSTEMS.filter(({ frames }) => frames !== "sealed"),
  measurements: ["client", "kill-proposer", "warm-up"],
};
const medians = {
  etcd: { http: { perSecond: 1000 }, "kill-proposer": { pauseMs: 1000 } },
  "default-signed": {
    client: { perSecond: 500 },
    "kill-other": { pauseMs: 80 },
    "warm-up": { firstPercent: 20, seconds: Number.POSITIVE_INFINITY, watchedSeconds: 15 },
  },
  "fast-path-signed": {
    client: { perSecond: 2200 },
    "kill-proposer": null,
    "kill-other": { pauseMs: 10 },
    "warm-up": { firstPercent: 40, seconds: 6, watchedSeconds: 15 },
  },
};

test("a closed loop counts only the answers inside its span", async () => {
  const sim = createSimulation({ seed: 1, members: 1 });
  const { clock } = sim.start("n0");
  const call = (i) => new Promise((resolve) => clock.schedule(i < 2 ? 905 : 10, resolve));
  const result = await sim.settle(closedLoop([call, call], { warmMs: 1000, spanMs: 2000, now: () => clock.now() }));
  expect(result.medianMs).toBeCloseTo(10, 0);
  expect(Math.abs(result.perSecond - 200)).toBeLessThan(4);
});

test("a refused call is no work done", async () => {
  const sim = createSimulation({ seed: 1, members: 1 });
  const { clock } = sim.start("n0");
  const call = (i) => new Promise((resolve) => clock.schedule(99, () => resolve(i < 10 && i > 0 ? NOT_DONE : "done")));
  const { perSecond, bySecond } = await sim.settle(
    closedLoop([call], { warmMs: 0, spanMs: 2000, now: () => clock.now() }),
  );
  expect([perSecond, bySecond]).toEqual([5.5, [1, 10]]);
  expect([8, 11].map((rate) => secondsToReach(rate, bySecond))).toEqual([2, Number.POSITIVE_INFINITY]);
});

test("each system measures what its cells need, and only rates and latencies are repeated unless asked", () => {
  const namesIn = (plan, round) =>
    Object.fromEntries(plan.filter((its) => its.round === round).map(({ system, names }) => [system.name, names]));
  expect(namesIn(planOf(settings), 0)).toEqual({
    etcd: ["http", "kill-proposer"],
    "default-signed": ["client", "warm-up", "kill-other"],
    "fast-path-signed": ["client", "warm-up", "kill-proposer"],
  });
  expect(namesIn(planOf(settings), 2)).toEqual({
    etcd: ["http"],
    "default-signed": ["client"],
    "fast-path-signed": ["client"],
  });
  expect(namesIn(planOf({ ...settings, rounds: 2 }), 1)).toEqual(namesIn(planOf(settings), 0));
});

test("the tables give ratios to etcd, and show what failed or was not reached", () => {
  expect(tablesOf(medians, settings).map((table) => table.map((row) => row.slice(1)))).toEqual([
    [
      ["etcd", "default, signed", "fastPath, signed"],
      ["1,000", "500 (0.5×)", "2,200 (2.2×)"],
      ["1,000", "80 (0.08×)", "failed"],
    ],
    [
      ["default, signed", "fastPath, signed"],
      ["20", "40"],
      ["over 15", "6"],
    ],
  ]);
});

test("the chart's bars are to scale, and the machine's name stays text", () => {
  const svg = chartOf(medians, settings, { cpu: "<R&D>", cores: 2, node: "20", etcd: "3.4" });
  const widths = [...svg.matchAll(/width="(\d+)" height="17"/g)].map(([, width]) => Number(width));
  expect(widths).toEqual([100, 50, 220, 220, 18, 0]);
  expect(svg).toContain("&#60;R&#38;D>");
});

test.runIf(process.platform === "linux").each([
  ["bench", [], 1, "apt-get install etcd-server"],
  ["bench", ["--rounds", "1.5"], 2, "--rounds takes a whole number"],
  ["bench", ["--mode", "fast"], 2, "--mode takes default or fast-path"],
  ["bench", ["everything"], 2, 'There is no part or row "everything"'],
  ["scale", ["load", "--keys", "0"], 2, "--keys takes a whole number"],
])("with no etcd, %s with the arguments %j says what is wrong", (script, args, status, message) => {
  const options = { cwd: ROOT, encoding: "utf8", env: { PATH: "" } };
  const result = spawnSync(process.execPath, [`scripts/${script}.mjs`, ...args], options);
  expect(result).toMatchObject({ status, stdout: "", stderr: expect.stringContaining(message) });
});
