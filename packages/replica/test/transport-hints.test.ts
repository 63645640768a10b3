import { multiplex } from "@nic/core";
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { expect, test } from "vitest";

const REFUSED = { refused: true, reason: "its public key is not the one listed here" };
const EXPLAINED = `Only 2 of 4 members are reachable, and it takes 3. The link to each of "n2", "n3" is refused: ${REFUSED.reason}.`;

/** The first `count` of four replicas, each on a channel of a transport that gives the hints of a mesh. */
async function start(count, { problem = undefined, options = {}, defaults = {} } = {}) {
  const sim = createSimulation({ seed: 1, maxDelayMs: 50 });
  const errors = [];
  const starting = sim.members.slice(0, count).map(async (name) => {
    const { clock, transport: plain, keyring, storage } = sim.start(name);
    const nodeDefaults = { clock, maxDelayMs: 50, replica: { keyring, ...defaults } };
    const linkProblem = (peer) => (sim.members.indexOf(peer) < count ? undefined : problem);
    const transport = multiplex({ ...plain, nodeDefaults, linkProblem }).channel("x");
    const replica = await createReplica({ transport, storage, machine: { apply: (command) => command }, ...options });
    replica.on("error", (error) => name === "n0" && errors.push(error));
    return replica;
  });
  const [replica] = await sim.settle(Promise.all(starting));
  return { sim, replica, errors };
}

test.each([
  [undefined, true],
  [false, false],
])("a replica takes its options from the transport, unless it is given them (%#)", async (fastPath, hasProposer) => {
  const { sim, replica, errors } = await start(4, { defaults: { fastPath: true }, options: { fastPath } });
  await sim.settle(replica.ready());
  // With a d of 200 it would take over two seconds.
  expect(sim.now).toBeLessThan(1_500);
  expect(await sim.settle(replica.submit("x"))).toBe("x");
  expect([replica.status().proposer !== null, errors]).toEqual([hasProposer, []]);
});

test("a d that is not the transport's is named once", async () => {
  const { sim, errors } = await start(4, { options: { maxDelayMs: 80 } });
  await sim.run(5_000);
  const message = expect.stringContaining('"maxDelayMs" is 80 here and 50 in the mesh');
  expect(errors).toMatchObject([{ name: "ReplicaError", code: "INVALID_CONFIG", message }]);
});

test("calls that waited, and calls that are refused at once, give the transport's reason", async () => {
  const { sim, replica, errors } = await start(2, { problem: REFUSED });
  for (let i = 0; i < 2; i++) {
    const results = await sim.settle(Promise.allSettled([replica.submit(1), replica.read(() => 1)]));
    for (const { reason } of results) expect(reason.message).toContain(EXPLAINED);
  }
  await sim.run(10_000);
  expect(errors).toEqual([]);
});

test.each([
  [REFUSED, [{ code: "UNAVAILABLE", message: EXPLAINED }]],
  [{ refused: false, reason: "it has not started" }, []],
])("ready reports links once if they are refused, and so does its timeout (%#)", async (problem, reported) => {
  const { sim, replica, errors } = await start(2, { problem });
  const controller = new AbortController();
  const waiting = replica.ready({ signal: controller.signal }).catch((error) => error);
  await sim.run(10_000);
  expect(errors).toMatchObject(reported);
  controller.abort(new DOMException("Too late", "TimeoutError"));
  expect((await waiting).message.includes(problem.reason)).toBe(problem.refused);
});
