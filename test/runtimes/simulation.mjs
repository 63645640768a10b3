// Runs a replicated log in the simulator, and prints what happened and when. It needs no permission.
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";

const world = createSimulation({ seed: 11 });
const machine = { apply: (command, _state, { author, height }) => `${command} by ${author} at ${height}` };
const replicas = await world.settle(
  Promise.all(
    world.members.map((name) => {
      const { clock, transport, keyring, storage } = world.start(name);
      return createReplica({ clock, transport, keyring, storage, machine });
    }),
  ),
);
const results = await world.settle(Promise.all(replicas.map((replica, i) => replica.submit(i))));
console.log(JSON.stringify({ results, now: world.now }));
