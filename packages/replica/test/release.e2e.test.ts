import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { buildRelease, whyNoRelease } from "../../../test/harness/release.js";
import { listMachine, listOf } from "../../../test/harness/replica/machine.js";

const missing = whyNoRelease();

test("replicas of the release are upgraded one at a time, under load, and keep one log", async (context) => {
  if (missing) context.skip(missing);
  const released = await import(pathToFileURL(join(buildRelease(), "packages/replica/dist/index.js")).href);
  const sim = createSimulation({ seed: 1, members: 4, maxDelayMs: 200 });
  const replicas = {};
  const errors = [];
  async function start(name, create) {
    const { clock, transport, keyring, storage } = sim.start(name);
    replicas[name] = await create({ clock, transport, keyring, storage, machine: listMachine, snapshotBytes: 4096 });
    replicas[name].on("error", (error) => errors.push(error));
    await replicas[name].ready();
  }
  const acknowledged = [];
  async function writeAt(names) {
    const write = async (name) => {
      const command = `${name} at ${sim.now}`;
      acknowledged[(await replicas[name].submit(command)) - 1] = command;
    };
    for (let i = 0; i < 6; i++) await sim.settle(Promise.all(names.map(write)));
  }

  await sim.settle(Promise.all(sim.members.map((name) => start(name, released.createReplica))));
  await writeAt(sim.members);
  for (const name of sim.members) {
    // Each of the other three is needed meanwhile, whichever release it runs.
    sim.crash(name);
    await writeAt(sim.members.filter((other) => other !== name));
    await sim.settle(start(name, createReplica));
    await writeAt(sim.members);
  }

  expect(acknowledged).toHaveLength(6 * (4 + 4 * 7));
  for (const name of sim.members) expect(await sim.settle(replicas[name].read(listOf))).toEqual(acknowledged);
  expect(errors).toEqual([]);
});
