import { ReplicaError } from "@nic/replica";
import { expect, onTestFinished, test, vi } from "vitest";
import { expectProblem, send } from "../../../test/harness/http.js";
import { createClient } from "../src/client/index.js";
import { EventLogger } from "../src/server/event-logger.js";
import { readVotes } from "../src/state-machine/expiry.js";
import { serveInstantly } from "./support/instant-server.js";
import { put } from "./support/machine-driver.js";
import { simulate } from "./support/simulated-cluster.js";

const TRANSFER = { reason: "differs", height: 40, doneBytes: 2 ** 20, totalBytes: 2 ** 22 };

test("a replica that fetched the state resumes watches, answers retries and counts expiries", async () => {
  const { sim, members, write, crash, start, valueAt, headAt } = await simulate({ snapshotBytes: 20_000 });
  await write("n0", put("first", "v"));
  crash("n3");
  const once = put("k", "v", { id: "once", ttl: 30 });
  await write("n0", once);
  for (let i = 0; i < 100 && members.n0.replica.status().firstHeight < 8; i++) await write("n0", put("filler", "v"));
  await start(["n3"]);
  await sim.runUntil(() => headAt("n3").revision === headAt("n0").revision);
  expect(members.n3.replica.status().firstHeight).toBeGreaterThanOrEqual(8);

  expect((await members.n3.store.changes("k", 1, 0)).changes).toMatchObject([{ key: "k", revision: 2 }]);
  expect(await write("n3", once)).toEqual({ kind: "changed", revision: 2 });
  // With the stores of two others stopped, the key can go only on the word of n3.
  for (const name of ["n1", "n2"]) members[name].store.close();
  await sim.runUntil(() => valueAt("n0", "k") === undefined, 40_000);
  expect(members.n0.replica.readLocal((state) => readVotes(state, 30)).map(([name]) => name)).toEqual(["n0", "n3"]);
});

test("during a transfer the status answers and says so, and keys get 503", async () => {
  const { port, replica } = await serveInstantly();
  const { status } = replica;
  replica.status = () => ({ ...status(), certifiedHeight: 50, attempt: 0, pendingCommands: 0, transfer: TRANSFER });
  replica.readLocal = () => {
    throw new ReplicaError("UNAVAILABLE", "It is fetching the state.");
  };
  for (const path of ["/v1/kv/k?consistency=local", "/v1/watch?from=1"]) {
    expectProblem(await send(port, "GET", path), 503, "unavailable");
  }
  const client = createClient({ endpoints: [`127.0.0.1:${port}`], timeoutMs: 60_000 });
  onTestFinished(() => client.close());
  const report = await client.status();
  expect(report).toMatchObject({ revision: null, stateHash: null, transfer: TRANSFER });
});

test("the log tells of a transfer's start, its progress every few seconds, and its end", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const events = [];
  const note = ({ event }) => events.push(event);
  const eventLogger = new EventLogger({ info: note, warn: note }, 200);
  let transfer = TRANSFER;
  const on = vi.fn(() => () => {});
  const membership = { status: () => ({ configuration: { epoch: 0, voters: [] }, role: "voter", proposed: [] }) };
  const status = () => ({ ready: false, transfer, peers: [], proposer: null });
  eventLogger.open({ status, on, membership }, { status: () => ({ peers: [] }) });
  vi.advanceTimersByTime(7000);
  transfer = null;
  const [, restored] = on.mock.calls.find(([event]) => event === "restored");
  restored({ height: 40, reason: TRANSFER.reason });
  vi.advanceTimersByTime(7000);
  expect(events.splice(0)).toEqual(["transfer-started", "transfer-progress", "transfer-progress", "transfer-done"]);

  // One that is over before the next look at the status.
  restored({ height: 50, reason: "damaged" });
  eventLogger.close();
  expect(events).toEqual(["transfer-started", "transfer-done"]);
});
