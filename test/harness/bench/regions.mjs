import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { createMachine } from "../../../packages/kv/dist/state-machine/machine.js";
import { Store } from "../../../packages/kv/dist/store/store.js";
import { closedLoop, keyOf, rounded, VALUE_BYTES } from "./load.mjs";

const DELAY_MS = 50;
const SYNC_MS = 1;
const SIZES = [4, 7];

/** The real log and store in virtual time, with each replica in a region of its own. Computing takes no time there. */
export async function regions(settings, stepper) {
  const modes = [...new Set(settings.systems.filter(({ frames }) => frames).map(({ fastPath }) => fastPath))];
  const step = stepper(modes.length * SIZES.length);
  const [cases, rows] = [[], []];
  for (const fastPath of modes) {
    for (const size of SIZES) {
      const title = `${fastPath ? "fastPath" : "default"}, ${size} replicas`;
      const figures = await step(title, () => measure(size, fastPath, settings));
      cases.push({ fastPath, size, ...figures });
      rows.push([title, ...Object.values(figures).map(rounded)]);
    }
  }
  const head = [
    "50 ms between replicas",
    "Writes/s, 256 writers",
    "Their median, ms",
    "One writer at the proposer, ms",
    "At another member, ms",
    "A read, ms",
  ];
  return { delayMs: DELAY_MS, syncMs: SYNC_MS, cases, tables: [[head, ...rows]] };
}

async function measure(size, fastPath, { writers, keys }) {
  const replicas = [];
  const sim = createSimulation({ seed: 1, members: size, delayMs: DELAY_MS, syncDelayMs: SYNC_MS });
  const machine = createMachine({ members: sim.members, verify: () => false });
  const start = async (name) => {
    const { clock, transport, keyring, storage } = sim.start(name);
    const replica = await createReplica({ clock, transport, keyring, storage, machine, fastPath });
    replicas.push(replica);
    await replica.ready();
    return new Store({ replica, clock });
  };
  const stores = await sim.settle(Promise.all(sim.members.map(start)));
  const value = new Uint8Array(VALUE_BYTES);
  const writerAt = (store) => async (i) => {
    const { kind } = await store.write({ op: "put", key: keyOf(i % keys), value });
    if (kind !== "changed") throw new Error(`A write had the outcome "${kind}".`);
  };
  const run = (callers) => sim.settle(closedLoop(callers, { warmMs: 2000, spanMs: 8000, now: () => sim.now }));

  const many = await run(Array.from({ length: writers }, (_, i) => writerAt(stores[i % size])));
  const { proposer } = replicas[0].status();
  if (fastPath && proposer === null) throw new Error("The fast path has no proposer.");
  const first = fastPath ? sim.members.indexOf(proposer) : 0;
  const [atProposer, atOther] = [stores[first], stores[(first + 1) % size]];
  const proposerMs = (await run([writerAt(atProposer)])).medianMs;
  const otherMs = (await run([writerAt(atOther)])).medianMs;
  if (replicas[0].status().proposer !== proposer) throw new Error("The proposer changed under one writer.");
  const reads = await run([() => atOther.query({ op: "get", key: keyOf(0) }, "linearizable")]);
  return { writes: many.perSecond, loadedMs: many.medianMs, proposerMs, otherMs, readMs: reads.medianMs };
}
