// The bank of the paper's introduction. Four data centres commit a batch of transfers every second, and an attacker
// controls the time that each of them is told. Nodes never read the wall clock, so all commit the same batches.
import { createNode, interactiveConsistency } from "@nic/core";
import { createSimulation } from "@nic/sim";

const HOUR = 3_600_000;
const sim = createSimulation({ seed: 1, members: ["london", "tokyo", "sydney", "toronto"], maxDelayMs: 50 });
const wallClocks: Record<string, () => number> = {
  london: () => sim.now + 5 * HOUR,
  tokyo: () => 20 * HOUR - sim.now, // Runs backwards.
  sydney: () => 11 * HOUR, // Stands still.
  toronto: () => sim.now * 3 + (Math.floor(sim.now / 4000) % 2) * HOUR, // Races, and jumps to and fro.
};

const centres = Object.entries(wallClocks).map(([name, wallClock]) => {
  const { clock, transport } = sim.start(name);
  const received: string[] = [];
  const batches: string[][] = [];
  const node = createNode({
    clock,
    transport,
    maxDelayMs: 50,
    protocol: interactiveConsistency(),
    accept: ({ subject }) => subject === batches.length,
    input: () => received.filter((transfer) => !batches.flat().includes(transfer)),
  });
  node.on("decision", ({ subject, value }) => {
    // All agree on a faulty centre's entry, but it can be any value.
    const entries: unknown[] = sim.members.flatMap((member) => value[member]);
    batches[Number(subject)] = entries.filter((transfer) => typeof transfer === "string");
  });

  // Each centre asks for the next batch whenever its own wall clock shows another second.
  let second = Math.floor(wallClock() / 1000);
  const tick = (): void => {
    const shown = Math.floor(wallClock() / 1000);
    // Nothing is lost if this one is declined: the transfers wait for the next.
    if (shown !== second) node.initiate(batches.length, { merge: true }).catch(() => {});
    second = shown;
    clock.schedule(100, tick);
  };
  tick();
  return { name, wallClock, received, batches };
});

for (let i = 1; i <= 20; i++) {
  sim.random.pick(centres).received.push(`T${i}`);
  await sim.run(400);
}
const length = centres[0]?.batches.length ?? 0;
await sim.runUntil(() => centres.every(({ batches }) => batches.length > length + 2));

for (const { name, wallClock, batches } of centres) {
  const ledger = batches.flatMap((batch, number) => (batch.length > 0 ? [`${number}:${batch.join("+")}`] : []));
  console.log(`${name.padEnd(7)} at ${new Date(wallClock()).toISOString().slice(11, 19)}  ${ledger.join(" ")}`);
}
