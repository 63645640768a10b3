// A plain state machine on the replicated log: a box office that never sells a seat twice. For `defineMachine`, which
// does the checking and the encoding for you, see ledger.ts.
import { createReplica, type StateMachine } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { z } from "zod";

// Not `.max()`: zod runs that on anything with a `length`, even of the wrong type, and then `safeParse` can throw.
const text = (most: number) => z.string().refine(({ length }) => length <= most);
const order = z.object({ seat: text(8), buyer: text(64) });
const [encoder, decoder] = [new TextEncoder(), new TextDecoder()];

const machine: StateMachine<string> = {
  apply(command, state) {
    // A faulty member can send anything, so check it here, and never throw: that would stop every replica.
    const { data } = order.safeParse(command);
    if (data === undefined) return "not an order";
    const seat = encoder.encode(data.seat);
    if (state.get(seat) !== undefined) return "taken";
    state.put(seat, encoder.encode(data.buyer));
    return "sold";
  },
};

// On real machines these come from systemClock(), createMesh() and openLmdbStorage().
const sim = createSimulation({ seed: 1, members: 4 });
const starting = sim.members.map((name) => {
  const { clock, transport, keyring, storage } = sim.start(name);
  return createReplica({ clock, transport, keyring, storage, machine });
});
const replicas = await sim.settle(Promise.all(starting));

const orders = replicas.map((replica, i) => replica.submit({ seat: "A1", buyer: `buyer ${i}` }));
console.log((await sim.settle(Promise.all(orders))).join(", "));
for (const replica of replicas) {
  console.log(await sim.settle(replica.read((state) => decoder.decode(state.get(encoder.encode("A1"))))));
}
