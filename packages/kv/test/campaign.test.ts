import { env } from "node:process";
import { expect, test } from "vitest";
import { changesMembers, runTrial } from "../../../test/harness/store-campaign/trial.js";

/** The mutants ask for more. */
const SEEDS = Number(env.STORE_SEEDS ?? 35);
const FIRST_SEED = Number(env.STORE_FIRST_SEED ?? 0);

const EXERCISED = [
  "answered calls",
  "refused calls",
  "unknown outcomes",
  "retries under one key",
  "failed conditions",
  "transactions",
  "expiries",
  "watched changes",
  "prefixes deleted",
  "counts of keys",
  "leases renewed",
  "leases revoked with keys",
  "leases expired with keys",
  "handovers",
  "handovers by expiry",
  "holders aborted by their clocks",
  "fenced writes applied",
  "fenced writes refused",
  "power cuts",
  "wiped disks",
  "rolled-back disks",
  "rollbacks noticed",
  "disks lost in mid-vote",
  "moves",
  "damaged records",
  "snapshots fetched",
  "heights with a second attempt",
  "blocks final on all n prepares",
  "proposed blocks final on commits",
  "heights with a report of a block",
  "proposers replaced",
  ...[
    "voters added",
    "voters replaced",
    "keys rotated",
    "changes cancelled",
    "changes of fastPath",
    "faulty learners",
    "retirees switched off",
    "false answers signed",
    "verified answers after epoch 0",
  ].map((what) => `members: ${what}`),
];

test("no promise breaks in a slice of the store's campaign", { timeout: SEEDS * 10_000 }, async () => {
  const met = new Set();
  for (let seed = FIRST_SEED; seed < SEEDS; seed++) {
    if (env.STORE_CHANGES === "only" && !changesMembers(seed)) continue;
    const { ok, summary, counts } = await runTrial(seed);
    expect(ok, `${summary}\nReplay: pnpm sim --store --seed ${seed}\n`).toBe(true);
    for (const [what, count] of Object.entries(counts)) if (count > 0) met.add(what);
  }
  if (env.STORE_CHANGES === "only") return;
  expect(EXERCISED.filter((what) => !met.has(what))).toEqual([]);
});

test("nor in seed 7682, where a replica with a lost record is paused before its first tick", async () => {
  const { ok, summary } = await runTrial(7682, { changes: false });
  expect(ok, summary).toBe(true);
});

test.each([1, 12])("seed %i gives the same run each time", async (seed) => {
  expect(await runTrial(seed)).toEqual(await runTrial(seed));
});
