import * as core from "@nic/core";
import * as sim from "@nic/sim";
import { expect, test } from "vitest";
import { scenario } from "../../../test/harness/core/scenario.mjs";
import { CHOICES, DURATION, FIELDS } from "../../../test/harness/core/scramble.mjs";
import { runIdOf } from "../src/initiation/label.js";
import { publicApiOf } from "../src/node/create-node.js";
import { configure } from "../src/node/options.js";
import { NodeRuntime } from "../src/node/runtime.js";

// A quick slice of `pnpm sim`, on the source. `pnpm sim --seed N` replays any of it.
const nic = { ...core, ...sim, runIdOf, publicApiOf, NodeRuntime, configure };

async function expectToPass(seeds, filter?) {
  let decisions = 0;
  for (const seed of seeds) {
    const { options, about } = scenario(nic, seed, filter);
    const report = await sim.checkProtocol(options);
    expect(report.ok, `${about}\n${report.summary}`).toBe(true);
    decisions += report.decisions;
  }
  expect(decisions).toBeGreaterThan(0);
}

const first = (count) => Array(count).keys();

test("P1 to P6 hold under mixes of every attack", () => expectToPass(first(80)));

test("P6: from a scrambled state, every promise holds again within stabilizationMs", () =>
  expectToPass(first(15), { only: ["scramble"] }));

test("every field that the scramble knows by name still exists, and holds what the scramble expects", async () => {
  const reached = new Map();
  const onField = (name, value) => reached.set(name, (reached.get(name) ?? new Set()).add(value));
  await expectToPass(first(5), { only: ["scramble"], members: 4, onField });

  const names = [...Object.values(FIELDS).flat(), ...Object.keys(CHOICES)];
  expect(names.filter((name) => !reached.has(name))).toEqual([]);
  expect([...reached.keys()].some((name) => DURATION.test(name))).toBe(true);
  for (const [name, choices] of Object.entries(CHOICES)) {
    const unknown = [...reached.get(name)].filter((value) => typeof value === "string" && !choices.includes(value));
    expect(unknown, name).toEqual([]);
  }
});

test("P6: also if runs and calls are filed under the wrong keys", () =>
  expectToPass([40, 125, 192, 272, 295, 320, 373, 393, 408, 451]));
