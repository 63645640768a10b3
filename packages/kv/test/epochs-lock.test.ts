import { expect, test } from "vitest";
import { memberOn } from "../../../test/harness/replica/changing-cluster.js";
import { ChangingStoreCluster, STAFF } from "../../../test/harness/store-campaign/changing-stores.js";
import { VerifyingClients } from "../../../test/harness/store-campaign/verifying-clients.js";
import { clientOn } from "../src/client/client.js";
import { track } from "./support/holders.js";

const TTL = 3;

test("a lock is held, and then passed on, while most of the voters that its clients knew are replaced", async () => {
  const members = ["n0", "n1", "n2", "n3"];
  const spares = ["n4", "n5", "n6"];
  const cluster = new ChangingStoreCluster({ members, spares, clients: [STAFF], delayMs: 5, fastPath: true });
  const { sim } = cluster;
  for (const name of members) cluster.revive(name);
  await sim.runUntil(() => members.every((name) => cluster.replicas[name]?.status().ready));
  const sessions = [0, 1].map(() => new VerifyingClients(cluster).connect());
  const [holder, waiter] = sessions.map((session) => clientOn(session));
  const first = await sim.settle(holder.lock("job", { ttl: TTL }));
  const next = track(sim, waiter.lock("job", { ttl: TTL }));
  const holds = async ({ condition }) => (await sim.settle(waiter.txn({ compare: [condition] }))).succeeded;

  for (const [i, host] of spares.entries()) {
    cluster.stopped.delete(host);
    cluster.revive(host);
    await sim.runUntil(() => cluster.replicas[host] !== undefined);
    await cluster.change({ remove: members[i], add: memberOn(host) });
    await cluster.retire(members[i]);
  }
  // Only renewals that the new voters confirm can keep it for this long.
  await sim.run(2 * TTL * 1000);
  expect([first.signal.aborted, next.at, await holds(first)]).toEqual([false, undefined, true]);

  await sim.settle(first.release());
  const second = await sim.settle(next.promise);
  expect(second.token).toBeGreaterThan(first.token);
  expect([await holds(first), await holds(second)]).toEqual([false, true]);
  expect([sessions.map(({ trust }) => trust.epoch), cluster.checker.violations, cluster.errors]).toEqual([
    [6, 6],
    [],
    [],
  ]);
});
