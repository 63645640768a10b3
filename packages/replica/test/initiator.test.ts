import { NicError } from "@nic/core";
import { expect, test } from "vitest";
import { Initiator } from "../src/agreement/initiator.js";
import { Waits } from "../src/limits.js";

/** An initiator whose node declines each initiation when told to. Time is in units of d. */
function declining() {
  const world = { now: 0, gaveUpBelow: 0, reject: undefined };
  const initiator = new Initiator(
    { clock: { now: () => world.now }, waited: (wait, since) => world.now - since >= Waits[wait], wake() {} },
    {
      node: {
        status: () => ({ ready: true }),
        initiate: () => new Promise((_, reject) => Object.assign(world, { reject })),
      },
      runs: { subject: [1, 0], current: undefined, accepts: () => true },
      voter: { giveUpBelow: (gaveUpBelow) => Object.assign(world, { gaveUpBelow }) },
      statuses: { showCertificate() {} },
    },
  );
  return async function declineAfter(wait) {
    initiator.step(true);
    world.now += wait;
    world.reject(new NicError("DECLINED", "Declined."));
    await Promise.resolve();
    return world.gaveUpBelow;
  };
}

test("one decline that a faulty member drags out does not end the attempt, and the next one does", async () => {
  const declineAfter = declining();
  expect(await declineAfter(2 * Waits.declines)).toBe(0);
  expect(await declineAfter(1)).toBe(1);
});

test("quick declines end the attempt only once the others have had time to reach it", async () => {
  const declineAfter = declining();
  for (let i = 0; i < Waits.declines; i++) expect(await declineAfter(1)).toBe(0);
  expect(await declineAfter(1)).toBe(1);
});
