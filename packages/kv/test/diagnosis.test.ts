import { createNode, multiValued } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { describeCluster } from "../src/cli/status-view.js";
import { judgeDelay, judgeRoundTrip } from "../src/diagnostics/delay.js";
import { judgeDrift, MAX_DRIFT } from "../src/diagnostics/drift.js";
import { judgeMembers, judgeQuorum, judgeSteadiness } from "../src/diagnostics/members.js";
import { surveyed } from "./support/cluster-reports.js";

const NO_DROPS = { handshakes: {}, frames: {}, messages: {} };

async function measure({ take, sim }, ms = 5000) {
  const surveys = [await take()];
  for (const until = sim.now + ms; sim.now < until; ) surveys.push(await take());
  return surveys;
}

/** n2's clock runs at `rate`. The way there is much quicker than the way back, which must not bias the result. */
const withRate = (rate: number) => ({
  maxDrift: 0.05,
  clock: (name) => ({ rate: name === "n2" ? rate : 1, offsetMs: 1000 * Number(name[1]) }),
  delayMs: (from, _to, random) => (from === "n0" ? 0.1 : random.between(1, 8)),
});

test.each([
  [1.002, 5000, "ok"],
  [1.03, 5000, "problem"],
  [1.009, 200, "note"],
])(
  "a clock at the rate %d, measured for %d ms, gives %s, and the truth is within the error",
  async (rate, ms, level) => {
    const [finding] = judgeDrift(await measure(await surveyed(withRate(rate)), ms));
    expect(finding.level).toBe(level);
    const [, value, error] = /(-?[\d.]+)% ± ([\d.]+)%/.exec(finding.text).map(Number);
    expect(value + error).toBeGreaterThanOrEqual((rate - 1) * 100);
    expect(value - error).toBeLessThanOrEqual((rate - 1) * 100);
    if (level === "problem") expect(finding.advice).toContain("the host of n2");
  },
);

test("a restart during the measurement is not taken for drift", async () => {
  const surveys = await measure(await surveyed(withRate(1)));
  for (const { members } of surveys.slice(8)) members[0].report.peers[0].clocks.peerMs += 1e9;
  expect(judgeDrift(surveys)).toMatchObject([{ level: "ok", text: expect.stringContaining("3 clocks") }]);
  expect(judgeDrift(surveys.slice(0, 1))).toMatchObject([{ level: "note" }]);
});

test("a link slower than the survey's wait is found, though the asker is not on it", async () => {
  const testCluster = await surveyed({ maxDelayMs: 200 });
  const slow = ["n2n3", "n3n2"];
  testCluster.sim.intercept((packet) =>
    slow.includes(packet.from + packet.to) ? { ...packet, delayMs: 300 } : packet,
  );
  const [finding] = judgeDelay(await measure(testCluster), 200);
  expect(finding).toMatchObject({
    level: "problem",
    text: expect.stringMatching(/between n[23] and n[23], took 60\d/),
  });
  expect(finding.advice).toContain("maxDelayMs to 2000");
});

test("a round trip is a problem only if one way surely took longer than d", () => {
  const levels = [100, 101, 400, 401].map((ms) => judgeRoundTrip(ms, "there", 200).level);
  expect(levels).toEqual(["ok", "warning", "warning", "problem"]);
});

test("a freeze is a problem while it lasts, and lost trust is a warning afterwards", async () => {
  const testCluster = await surveyed();
  expect(judgeMembers(await testCluster.take())).toEqual([]);
  testCluster.sim.pause("n3", 3000);
  await testCluster.sim.run(700);
  const frozen = await testCluster.take();
  expect(judgeMembers(frozen)).toMatchObject([{ level: "problem", text: expect.stringMatching(/^n3 .* not answer/) }]);
  expect(judgeQuorum(frozen).level).toBe("warning");
  expect(describeCluster(frozen, NO_DROPS).join("\n")).toMatch(/^n3 +no answer +- +- +- +0 of 3 +- +voter$/m);

  const surveys = await measure(testCluster, 8000);
  expect(judgeMembers(surveys.at(-1))).toEqual([]);
  expect(judgeSteadiness(surveys).map(({ text }) => text)).toContainEqual(
    expect.stringMatching(/not trust n3: .*late/),
  );
});

test("without a quorum, only the missing members are blamed", async () => {
  const testCluster = await surveyed();
  testCluster.crash("n2", "n3");
  await testCluster.sim.run(2000);
  const survey = await testCluster.take();
  expect(judgeQuorum(survey).level).toBe("problem");
  expect(judgeMembers(survey).map(({ text }) => text.slice(0, 2))).toEqual(["n2", "n3"]);
});

test("the table tells of a transfer, a state that differs, a broken link and drops", async () => {
  const survey = await (await surveyed()).take();
  const [, n1, n2, n3] = survey.members.map(({ report }) => report);
  const transfer = { reason: "differs", height: 40, doneBytes: 2 ** 20, totalBytes: 2 ** 22 };
  Object.assign(n1, { ready: false, revision: null, stateHash: null, transfer });
  n2.stateHash = "f".repeat(64);
  Object.assign(n3.peers[2], { connected: false, problem: "refused" });
  const text = describeCluster(survey, { ...NO_DROPS, frames: { replayed: 2 } }).join("\n");
  expect(text).toMatch(/^n1 +fetching +0 +- +- /m);
  expect(text).toMatch(/^n1 fetches the state, because .* differs .*: 1\.0 of 4\.0 MiB .* height 40/m);
  expect(text).toContain("at revision 0 differ: n0 and n3, against n2.");
  expect(text).toContain("n2 has no link from n3: refused.");
  expect(text).toContain("n0 has dropped 2 frames (replayed).");
});

test("the drift that the doctor allows is what a node assumes by default", () => {
  const timingWith = (options) => {
    const { clock, transport } = createSimulation({ seed: 1 }).start("n0");
    return createNode({ clock, transport, protocol: multiValued(), ...options }).timing;
  };
  expect(timingWith({ maxDrift: MAX_DRIFT })).toEqual(timingWith({}));
  expect(timingWith({ maxDrift: 2 * MAX_DRIFT })).not.toEqual(timingWith({}));
});
