import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { createReplica } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import { expect, onTestFinished, test } from "vitest";
import { ROOT } from "../../../test/harness/sandbox.js";
import { FAULTS } from "../src/demo/browser/wire.js";
import { PacedClock } from "../src/demo/clocks.js";
import { parseDemoCommand } from "../src/demo/commands.js";
import { DemoReplica } from "../src/demo/demo-replica.js";
import { withLinkFaults } from "../src/demo/link-faults.js";

const NAMES = ["n1", "n2", "n3", "n4"];

test.each([
  ["kill n2", { verb: "kill", names: ["n2"] }],
  ["  P 3, n4 3 ", { verb: "partition", names: ["n3", "n4"] }],
  ["lie", { verb: "lie", names: [] }],
  ["k proposer", { verb: "kill", names: ["proposer"] }],
  ["heal", { verb: "undo", faults: FAULTS, names: [] }],
  ["undo lie 1", { verb: "undo", faults: ["lie"], names: ["n1"] }],
  ["?", { verb: "help" }],
])("the command %j is understood", (line, command) => {
  expect(parseDemoCommand(line, NAMES)).toEqual(command);
});

test.each([
  ["explode", /no command "explode"/],
  ["", /no command/],
  ["f 1", /freeze or fast/],
  ["kill n5", /no replica "n5". They are n1, n2, n3, n4/],
  ["quit now", /nothing after it/],
])("the command %j is refused with a reason", (line, reason) => {
  expect(() => parseDemoCommand(line, NAMES)).toThrow(reason);
});

test("a paced clock never jumps, and fires no timer early when it slows down", async () => {
  const sim = createSimulation({ seed: 1 });
  const real = sim.start("n0").clock;
  const clock = new PacedClock(real);
  const wait = (on: typeof real, ms: number) => new Promise<void>((resolve) => on.schedule(ms, resolve));
  const [realStart, start] = [real.now(), clock.now()];
  clock.setPace(3);
  const timer = wait(clock, 600);
  await sim.settle(wait(real, 100));
  clock.setPace(1);
  expect(clock.now() - start).toBeCloseTo(300, 1);
  await sim.settle(timer);
  expect(clock.now() - start).toBeCloseTo(600, 1);
  expect(real.now() - realStart).toBeCloseTo(400, 1);
});

test("a liar's proposals, double votes and forged votes are all thrown out, and it changes no result", async () => {
  const sim = createSimulation({ seed: 1, delayMs: (_from, _to, random) => random.between(0, 5) });
  const faults = { unreachable: [], lying: false };
  const authors = new Set<string>();
  const machine = { apply: (command, _state, { author }) => authors.add(author) && command };
  const replicas = await sim.settle(
    Promise.all(
      ["n0", "n1", "n2", "n3"].map(async (name) => {
        const { clock, transport, storage, keyring } = sim.start(name);
        const links = name === "n3" ? withLinkFaults(transport, () => faults) : transport;
        const replica = await createReplica({ clock, transport: links, storage, keyring, machine });
        await replica.ready();
        return replica;
      }),
    ),
  );
  const honest = replicas.slice(0, 3);
  const dropped = (reason: string) => honest.reduce((sum, each) => sum + (each.status().dropped[reason] ?? 0), 0);
  expect([dropped("duplicate"), dropped("badSignature")]).toEqual([0, 0]);

  faults.lying = true;
  replicas[3].submit("the liar's own").catch(() => undefined);
  for (let i = 0; i < 12; i++) expect(await sim.settle(honest[i % 3].submit(i))).toBe(i);
  expect(dropped("duplicate")).toBeGreaterThan(0);
  expect(dropped("badSignature")).toBeGreaterThan(0);
  // It told each peer of another batch, so none was agreed on.
  expect(authors).toEqual(new Set(["n0", "n1", "n2"]));

  faults.lying = false;
  expect(await sim.settle(replicas[3].submit("honest again"))).toBe("honest again");
});

test.each([
  ["lying", "invalid"],
  ["censoring", "overdue"],
])("a proposer that is %s is replaced as %s, and the write goes through", async (fault, reason) => {
  const sim = createSimulation({ seed: 1, delayMs: (_from, _to, random) => random.between(0, 5) });
  let faulty: string | undefined;
  const machine = { apply: (command) => command };
  const replicas = await sim.settle(
    Promise.all(
      ["n0", "n1", "n2", "n3"].map(async (name) => {
        const { clock, transport, storage, keyring } = sim.start(name);
        const links = withLinkFaults(transport, () => ({ unreachable: [], [fault]: name === faulty }));
        const replica = await createReplica({ clock, transport: links, storage, keyring, machine, fastPath: true });
        await replica.ready();
        return replica;
      }),
    ),
  );
  for (const replica of replicas) await sim.settle(replica.submit("calm"));
  expect(replicas[0].status().lastReplacement).toBeNull();
  faulty = replicas[0].status().proposer;
  const honest = replicas.filter((replica) => replica.status().name !== faulty);
  expect(await sim.settle(honest[0].submit("harmed"))).toBe("harmed");
  await sim.run(100);
  // It takes f+1 to replace it. The rest may only follow them.
  const convinced = honest.map((replica) => replica.status().lastReplacement).filter((its) => its.reason !== "others");
  expect(convinced.length).toBeGreaterThan(0);
  for (const replacement of convinced) expect(replacement).toMatchObject({ proposer: faulty, reason });
});

test("nothing outside the demo loads its code, except when the demo command runs", () => {
  const source = join(ROOT, "packages/kv/src");
  const mentions = readdirSync(source, { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts") && !path.startsWith("demo"))
    .flatMap((path) => readFileSync(join(source, path), "utf8").match(/^.*\.\/demo\/.*$/gm) ?? [])
    .filter((line) => !line.startsWith("import type "));
  expect(mentions).toEqual([expect.stringContaining('{ runDemo } = await import("../demo/demo.js")')]);
});

test("another program on a dead replica's port is not taken for it, even under its name", async () => {
  const server = createServer((_request, response) => response.end('{"name":"n1"}'));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const replica = new DemoReplica({ name: "n1", endpoint: `http://127.0.0.1:${server.address().port}` });
  await replica.observe();
  expect([replica.answers, replica.caught]).toEqual([false, 0]);
});
