import { EventEmitter } from "node:events";
import { expect, onTestFinished, test, vi } from "vitest";
import { clusterReportSchema } from "../src/api/cluster-report.js";
import { describeCluster } from "../src/cli/status-view.js";
import { summarize } from "../src/dashboard/browser/summary.js";
import { judgeMembers } from "../src/diagnostics/members.js";
import { Activity } from "../src/server/http/recent-activity.js";
import { createMetrics } from "../src/server/metrics/metrics.js";
import { ProposerLogger } from "../src/server/proposer-logger.js";
import { surveyed } from "./support/cluster-reports.js";
import { put } from "./support/machine-driver.js";
import { NAMES } from "./support/simulated-cluster.js";

const NO_DROPS = { handshakes: {}, frames: {}, messages: {} };

test("the status and the metrics name the proposer, how blocks became final, and why it was replaced", async () => {
  const { take, write, members, sim } = await surveyed({ fastPath: true });
  const { replica } = members.n0;
  const mesh = { status: () => ({ peers: [], dropped: {}, refused: {} }) };
  const metrics = createMetrics({ replica, mesh, survey: { dropped: {} }, maxDelayMs: 200 });
  onTestFinished(metrics.close);
  // The surveys are taken at n0, so it is another proposer that has to stop.
  await write("n1", put("k", "v"));
  if (replica.status().proposer === "n0") {
    sim.pause("n0", 3000);
    await write("n1", put("k", "v"));
    await sim.run(8000);
  }
  for (let i = 0; i < 8; i++) await write("n0", put("k", "v"));
  const { proposer } = replica.status();
  expect(describeCluster(await take(), NO_DROPS)).toContain(`The proposer is ${proposer}.`);

  sim.pause(proposer, 60_000);
  await sim.run(2000);
  for (let i = 0; i < 3; i++) await write("n0", put("k", "v"));
  const { proposer: successor, lastReplacement } = replica.status();
  expect(NAMES.filter((name) => name !== proposer)).toContain(successor);
  const lines = describeCluster(await take(), NO_DROPS).join("\n");
  expect(lines).toMatch(
    /since n0 started: \d+ after one round of votes, \d+ after two rounds of votes and \d+ through a run/,
  );
  expect(lines).toContain(
    `replaced the proposer ${proposer} at block ${lastReplacement.height}, because it could not be reached. It named ${successor}.`,
  );
  const text = await (await metrics.scrape()).text();
  expect(text.match(/^nic_proposer\{.* 1$/gm)).toEqual([`nic_proposer{member="${successor}"} 1`]);
  expect(text).toContain('nic_proposer_replacements_total{reason="unreachable"} 1');
  expect(text.match(/^nic_final_blocks_total.* [1-9]\d*$/gm)).toHaveLength(3);
});

test("a member's warning shows in the status, the doctor's findings and the page", async () => {
  const { take, members } = await surveyed();
  const status = members.n2.replica.status();
  members.n2.replica.status = () => ({ ...status, ready: false, warning: new Error(`Rolled back.${"!".repeat(999)}`) });
  const survey = await take();
  const text = `n2 warns: ${"Rolled back.".padEnd(400, "!")}`;
  expect(judgeMembers(survey)).toMatchObject([{ level: "problem", text }]);
  expect(describeCluster(survey, NO_DROPS)).toContain(text);
  expect(summarize(survey).text).toContain(text);
});

test("a survey without the later fields, as the first release gives it, still reads", async () => {
  const {
    fastPath: _,
    membership: _membership,
    nonVoters: _nonVoters,
    members,
    ...rest
  } = await (await surveyed()).take();
  const old = clusterReportSchema.parse({ ...rest, members: members.map(({ name, report }) => ({ name, report })) });
  expect(describeCluster(old, NO_DROPS).at(-1)).toMatch(/4 of 4 members are ready/);
});

test("thousands of a proposer's blocks are one record, and leave the replacement before them in sight", () => {
  const events = new EventEmitter();
  const activity = new Activity(events, () => 0);
  const replacement = { height: 2, proposer: "a", successor: "b", reason: "overdue" };
  events.emit("trace", { type: "applied", height: 1, path: "twoRounds", proposer: "a" });
  events.emit("trace", { type: "applied", height: 2, path: "run", proposer: null });
  events.emit("trace", { type: "replaced", ...replacement });
  for (let height = 3; height <= 5000; height++) {
    events.emit("trace", { type: "applied", height, path: height % 1000 ? "oneRound" : "twoRounds", proposer: "b" });
  }
  const { blocks, turns, replacements } = activity.report();
  expect(blocks.map(({ height }) => height)).toEqual(Array.from({ length: 64 }, (_, i) => 4937 + i));
  expect(turns).toMatchObject([
    { proposer: "a", firstHeight: 1, lastHeight: 1 },
    { proposer: "b", firstHeight: 3, lastHeight: 5000, blocks: { oneRound: 4993, twoRounds: 5, run: 0 } },
  ]);
  expect(replacements).toMatchObject([replacement]);
});

test("the log has a line for each proposer and for a change in how most blocks become final, and none for a block", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const lines = [];
  const logger = new ProposerLogger({ say: (_subject, { fields }) => lines.push(fields) });
  const linesAfter = (proposer: string | null, ...paths: string[]) => {
    for (const path of paths) logger.trace({ type: "applied", path });
    vi.advanceTimersByTime(10_000);
    logger.poll(proposer);
    return lines.splice(0);
  };
  expect(linesAfter(null, "run", "run")).toEqual([]);
  expect(linesAfter("a", "run", "oneRound", "oneRound")).toMatchObject([
    { event: "proposer", proposer: "a" },
    { event: "block-path", path: "oneRound" },
  ]);
  expect([...linesAfter("a", "oneRound", "twoRounds", "oneRound"), ...linesAfter("a")]).toEqual([]);
  const replacement = { height: 9, proposer: "a", successor: "b", reason: "invalid" };
  logger.trace({ type: "replaced", ...replacement });
  expect(linesAfter("b", "twoRounds")).toMatchObject([
    { event: "proposer-replaced", ...replacement },
    { event: "block-path", path: "twoRounds" },
  ]);
});
