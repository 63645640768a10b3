import { createReplica, defineMachine, nextConfiguration } from "@nic/replica";
import { expect, test } from "vitest";
import { z } from "zod";
import { ChangingCluster, memberOn } from "../../../test/harness/replica/changing-cluster.js";

/** Stores and returns what it is told of the configuration. */
const machine = defineMachine({
  command: z.string(),
  apply(key, state, { author, configuration = null }) {
    state.put(key, { author, configuration });
    return configuration;
  },
});

test("a defined machine is told the configuration of its block, and a retry gets the first answer", async () => {
  // The checker knows only the list machine, so these replicas start without it.
  const cluster = new ChangingCluster({ founders: 1, hosts: 2, delayMs: 10 });
  const { sim, replicas } = cluster;
  async function start(host) {
    const { clock, transport, keyring, storage } = cluster.startHost(host);
    replicas[host] = await sim.settle(createReplica({ clock, transport, keyring, storage, machine }));
  }
  const submit = (host, key, options) => sim.settle(replicas[host].submit(key, options));
  await start("n0");
  await sim.settle(replicas.n0.ready());
  expect(await submit("n0", "founder", { id: "first" })).toBeNull();

  const change = { add: memberOn("n1", "newcomer"), settings: { limit: 5 } };
  const learning = nextConfiguration(cluster.configuration, change);
  await cluster.propose(change);
  await cluster.reach(1, ["n0"]);
  expect(await submit("n0", "learning", { id: "second" })).toEqual(learning);

  await start("n1");
  await cluster.reach(2, ["n0", "n1"]);
  await sim.settle(replicas.n1.ready());
  const grown = { ...learning, epoch: 2, voters: [memberOn("n0"), change.add], learner: null };
  expect(await submit("n1", "grown")).toEqual(grown);
  expect(await submit("n1", "founder", { id: "first" })).toBeNull();
  expect(await submit("n1", "learning", { id: "second" })).toEqual(learning);

  for (const host of ["n0", "n1"]) {
    expect(await sim.settle(replicas[host].read((state) => Object.fromEntries(state.range())))).toEqual({
      founder: { author: "n0", configuration: null },
      learning: { author: "n0", configuration: learning },
      grown: { author: "newcomer", configuration: grown },
    });
  }
});
