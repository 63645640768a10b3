import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";

/** Simulated replicas of a defined machine. The one at the index `faulty` can put any value in the log. */
export async function startMachines(machine, { members = 4, faulty = -1, ...options } = {}) {
  const sim = createSimulation({ seed: 1, members });
  function start(i, defined = machine) {
    const { clock, transport, keyring, storage } = sim.start(sim.members[i]);
    const own = i === faulty ? defined["~nic"].plain : defined;
    return createReplica({ clock, transport, keyring, storage, machine: own, ...options });
  }
  const replicas = await sim.settle(Promise.all(sim.members.map((_, i) => start(i))));
  await sim.settle(Promise.all(replicas.map((replica) => replica.ready())));
  return {
    sim,
    replicas,
    /** Resolves with the result, or with the error. */
    submit: (i, command, how) => sim.settle(replicas[i].submit(command, how).catch((error) => error)),
    entries: (i) => sim.settle(replicas[i].read((state) => Object.fromEntries(state.range()))),
    async restart(i, defined) {
      sim.crash(sim.members[i]);
      replicas[i] = await sim.settle(start(i, defined));
      await sim.settle(replicas[i].ready());
    },
  };
}
