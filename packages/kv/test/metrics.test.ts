import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";
import { createMetrics } from "../src/server/metrics/metrics.js";
import { put } from "./support/machine-driver.js";
import { simulate } from "./support/simulated-cluster.js";

async function measured() {
  const testCluster = await simulate();
  const mesh = { status: () => ({ peers: [], dropped: { replayed: 2, "not-connected": 5 }, refused: { tls: 1 } }) };
  const survey = { dropped: { overRate: 3 } };
  const open = () => {
    const metrics = createMetrics({ replica: testCluster.members.n0.replica, mesh, survey, maxDelayMs: 200 });
    onTestFinished(metrics.close);
    const text = async () => (await metrics.scrape()).text();
    const values = async () =>
      Object.fromEntries([...(await text()).matchAll(/^(\w\S*) (\S+)$/gm)].map(([, name, value]) => [name, +value]));
    return { text, values };
  };
  return { ...testCluster, open };
}

test("writes, a lost peer and bad input all show, and a second scrape counts nothing twice", async () => {
  const { open, write, crash, sim, members } = await measured();
  const { values } = open();
  for (const key of ["a", "b", "c"]) await write("n0", put(key, "v"));
  members.n1.host.transport.send("n0", ["log", "nonsense"]);
  crash("n3");
  await sim.run(2000);
  await values();
  const found = await values();
  const { height } = members.n0.replica.status();
  expect(found).toMatchObject({
    nic_ready: 1,
    nic_revision: 3,
    nic_blocks_total: height,
    'nic_decisions_total{outcome="delivered"}': height,
    'nic_decisions_total{outcome="undecided"}': 0,
    'nic_trust_lost_total{peer="n3",reason="late"}': 1,
    'nic_trust_lost_total{peer="n1",reason="late"}': 0,
    'nic_peer_trusted{peer="n3"}': 0,
    'nic_dropped_messages_total{layer="messages",reason="malformed"}': 1,
    'nic_dropped_messages_total{layer="frames",reason="replayed"}': 2,
    'nic_dropped_messages_total{layer="handshakes",reason="tls"}': 1,
    'nic_dropped_messages_total{layer="survey",reason="overRate"}': 3,
    'nic_unsent_messages_total{reason="not-connected"}': 5,
  });
  for (const name of ["nic_commit_latency_seconds_count", "nic_disk_sync_seconds_count"]) {
    expect(found[name], name).toBeGreaterThanOrEqual(3);
  }
  // In seconds: no message here takes more than 5 ms.
  expect(found['nic_round_wait_seconds_bucket{le="0.025",stage="main"}']).toBeGreaterThanOrEqual(3);
});

test("a blocked event loop shows as delay", async () => {
  const { open } = await measured();
  vi.useFakeTimers({ toFake: ["setInterval", "clearInterval"] });
  const now = vi.spyOn(performance, "now").mockReturnValue(0);
  onTestFinished(() => {
    now.mockRestore();
    vi.useRealTimers();
  });
  const { values } = open();
  now.mockReturnValue(750);
  vi.advanceTimersByTime(250);
  expect(await values()).toMatchObject({ nic_event_loop_delay_seconds_sum: 0.5 });
});

test("the manual lists exactly the metrics that there are", async () => {
  const text = await (await measured()).open().text();
  const names = [...text.matchAll(/^# TYPE (\S+)/gm)].map(([, name]) => name);
  const rows = readFileSync(join(ROOT, "docs/operating/monitoring.md"), "utf8").match(/^\| `nic_\w+`[^|]*/gm);
  expect(names.toSorted()).toEqual(
    rows
      .join()
      .match(/nic_\w+/g)
      .toSorted(),
  );
});
