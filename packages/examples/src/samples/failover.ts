// The primary dies. The three others notice at about the same time, and each asks for a failover. Their initiations
// merge into one run, so there is one decision and one new primary.
import { createNode, multiValued } from "@nic/core";
import { createSimulation } from "@nic/sim";
import * as z from "zod";

const sim = createSimulation({ seed: 1, members: ["db1", "db2", "db3", "db4"] });

const servers = sim.members.map((name) => {
  const { clock, transport } = sim.start(name);
  const state = { epoch: 1, primary: "db1" };
  const isUp = (member: string): boolean => node.status().peers.every((peer) => peer.name !== member || peer.awaited);
  const node = createNode({
    clock,
    transport,
    protocol: multiValued({ schema: z.string() }),
    // A merged subject is for one use, so it names the epoch. And no member alone can depose a primary that is up.
    accept: ({ subject }): boolean => subject === `end epoch ${state.epoch}` && !isUp(state.primary),
    input: (): string => sim.members.find(isUp) ?? name,
  });
  node.on("decision", ({ value }) => {
    // `null` means that the servers' views differed too much. The next epoch tries again.
    Object.assign(state, { epoch: state.epoch + 1, primary: value ?? state.primary });
    console.log(`${name} enters epoch ${state.epoch}, with ${state.primary} as primary`);
  });
  return { name, node };
});

await sim.settle(Promise.all(servers.map(({ node }) => node.ready())));
sim.crash("db1");
await sim.run(1000);

const calls = servers.slice(1).map(async ({ name, node }) => {
  const { id, value } = await node.initiate("end epoch 1", { merge: true });
  console.log(`${name} asked, and got ${value} from run ${id.slice(0, 8)}`);
});
await sim.settle(Promise.all(calls));
await sim.run(60_000);
