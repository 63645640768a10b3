import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { createMachine } from "../../packages/kv/dist/state-machine/machine.js";
import { Store } from "../../packages/kv/dist/store/store.js";
import { closedLoop, keyOf, rounded } from "./load.mjs";

const DELAY_MS = 50;
const SYNC_MS = 1;
const SIZES = [4, 7, 10];

/** The real log and store in virtual time, with each replica in a region of its own. Computing takes no time there. */
export async function regions(settings, stepper) {
  const step = stepper(SIZES.length);
  const cases = [];
  for (const size of SIZES) cases.push({ size, ...(await step(`${size} replicas`, () => measure(size, settings))) });
  const rows = cases.map(({ size, ...figures }) => [size, ...Object.values(figures).map(rounded)]);
  const head = ["Replicas", "Writes/s", "Their median, ms", "One writer's median, ms", "A read's median, ms"];
  return { delayMs: DELAY_MS, syncMs: SYNC_MS, cases, table: [head, ...rows] };
}

async function measure(size, { writers, keys }) {
  const sim = createSimulation({ seed: 1, members: size, delayMs: DELAY_MS, syncDelayMs: SYNC_MS });
  const machine = createMachine({ members: sim.members, verify: () => false });
  const start = async (name) => {
    const { clock, transport, keyring, storage } = sim.start(name);
    const replica = await createReplica({ clock, transport, keyring, storage, machine });
    await replica.ready();
    return new Store({ replica, clock });
  };
  const stores = await sim.settle(Promise.all(sim.members.map(start)));
  const value = new Uint8Array(100);
  const writerAt = (store) => async (i) => {
    const { kind } = await store.write({ op: "put", key: keyOf(i % keys), value });
    if (kind !== "changed") throw new Error(`A write had the outcome "${kind}".`);
  };
  const run = (callers) => sim.settle(closedLoop(callers, { warmMs: 2000, spanMs: 20_000, now: () => sim.now }));

  const many = await run(Array.from({ length: writers }, (_, i) => writerAt(stores[i % size])));
  const one = await run([writerAt(stores[0])]);
  const reads = await run([() => stores[0].query({ op: "get", key: keyOf(0) }, "linearizable")]);
  return { writes: many.perSecond, loadedMs: many.medianMs, writeMs: one.medianMs, readMs: reads.medianMs };
}
