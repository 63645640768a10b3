import { readFileSync } from "node:fs";
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";
import { HALTING } from "../../../test/harness/store-commands.js";
import { isPublicKey } from "../src/api/signatures.js";
import { createMachine } from "../src/state-machine/machine.js";
import { readEntry, readHead } from "../src/state-machine/records.js";
import { markerOf, Rules } from "../src/state-machine/rules.js";
import { Store } from "../src/store/store.js";
import { createDriver, put, text } from "./support/machine-driver.js";
import { MemoryState } from "./support/memory-state.js";
import { OLD_OPTIONS, oldLog, replay } from "./support/old-log.js";
import { NAMES, simulate } from "./support/simulated-cluster.js";

// Recorded from the machine of the first release. Never change it.
const RECORDED = JSON.parse(readFileSync(new URL("stored/rules-1/replays.json", import.meta.url), "utf8"));

const voteFor = (version: number, epoch = 1) => ({ op: "clients", epoch, keys: markerOf(version) });

test.each([0, 1, 2, 3])("an old log gives the results and the states that it gave (%i)", (seed) => {
  expect(replay(createMachine(OLD_OPTIONS), new MemoryState(), oldLog(seed))).toEqual(RECORDED[seed]);
});

test("the rules change on the word of f+1 members, never go back, and leave the clients as they are", () => {
  const { apply, head } = createDriver({ rules: Rules.first });
  for (let i = 0; i < 3; i++) apply(voteFor(Rules.latest), "d");
  expect(head().rules).toBe(Rules.first);
  apply(voteFor(Rules.latest), "a");
  expect(head().rules).toBe(Rules.latest);
  for (const author of "abcd") apply(voteFor(Rules.latest), author);
  expect([head().rules, apply(put("k", "v")).kind]).toEqual([Rules.latest, "changed"]);
  expect(isPublicKey(markerOf(Rules.latest)[0])).toBe(false);
});

test("a machine halts when the members move to rules that it does not know, and not before", () => {
  const { apply } = createDriver();
  for (const author of "cd") apply(voteFor(Rules.latest + 1), author);
  expect(() => apply(voteFor(Rules.latest + 1), "a")).toThrow("Upgrade nic-kv");
});

test("a new cluster stays idle, and takes the latest rules as soon as any member uses the log", async () => {
  const { sim, forge, headAt, members } = await simulate();
  await sim.run(2000);
  expect(members.n0.replica.status().height).toBe(0);
  await forge("n3", null);
  await sim.run(1000);
  expect(NAMES.map((name) => headAt(name).rules)).toEqual(NAMES.map(() => Rules.latest));
});

test("a cluster that a command has halted starts again at different heights, and moves to the latest rules", async () => {
  const sim = createSimulation({ seed: 1, maxDelayMs: 200 });
  const machine = createMachine({ members: NAMES, verify: () => false });
  const halting = {
    apply: (command, ...rest) => (command.op === "read" ? command.halt() : machine.apply(command, ...rest)),
  };
  const start = (machine) =>
    sim.settle(
      Promise.all(
        NAMES.map(async (name) => {
          const { clock, transport, storage, keyring } = sim.start(name);
          const replica = await createReplica({ clock, transport, storage, keyring, machine });
          replica.on("error", () => {});
          await replica.ready();
          return { replica, clock };
        }),
      ),
    );

  const old = (await start(halting)).map(({ replica }) => replica);
  for (const replica of old.slice(0, 2)) await sim.settle(replica.submit({ op: "clients", epoch: 0, keys: [] }));
  sim.crash("n0");
  await sim.settle(old[3].submit(voteFor(Rules.latest)));
  await sim.settle(old[1].submit(put("k", "kept")));
  old[3].submit(HALTING).catch(() => {});
  await sim.runUntil(() => old.slice(1).some((replica) => replica.status().failure?.code === "MACHINE_FAILED"));
  for (const name of NAMES.slice(1)) sim.crash(name);

  const results = [];
  const watched = {
    ...machine,
    applyBatch(commands, state, context) {
      const applied = machine.applyBatch(commands, state, context);
      if (commands[0].op === "read") results.push(applied[0].verdict.kind);
      return applied;
    },
  };
  const members = await start(watched);
  // The faulty member does nothing for the new rules.
  const stores = members.slice(0, 3).map((member) => new Store(member));
  await sim.run(5000);
  expect(results).toEqual(NAMES.map(() => "invalid"));
  for (const { replica } of members) {
    expect(replica.readLocal((state) => [readHead(state).rules, text(readEntry(state, "k").value)])).toEqual([
      Rules.latest,
      "kept",
    ]);
    expect(replica.status().stateHash).toBe(members[0].replica.status().stateHash);
  }
  expect(await sim.settle(stores[0].write(put("k", "next")))).toEqual({ kind: "changed", revision: 2 });
});
