// People copy the samples, so each must outlast a member that sends anything. Here one of their four members does.
// Loaded before any mock, since other test files share it.
import "@nic/sim";
import { afterEach, expect, test, vi } from "vitest";
import { ODD_VALUES, oddVariantsOf } from "../../../test/harness/odd-values.js";

afterEach(() => {
  for (const name of ["@nic/core", "@nic/replica"]) vi.doUnmock(name);
  vi.restoreAllMocks();
});

async function linesOf(load) {
  const log = vi.spyOn(console, "log").mockImplementation(() => {});
  await load();
  return log.mock.calls.map(([line]) => line);
}

test("the box office answers an order with an odd value in any field", async () => {
  const replica = await import("@nic/replica");
  const createReplica = vi.fn(replica.createReplica);
  vi.doMock("@nic/replica", () => ({ ...replica, createReplica }));
  await linesOf(() => import("../src/samples/tickets.js"));
  const [[{ machine }]] = createReplica.mock.calls;
  const state = { get: () => undefined, put() {} };
  const answers = [...oddVariantsOf({ seat: "A1", buyer: "b" })].map(({ value }) => machine.apply(value, state));
  expect(new Set(answers)).toEqual(new Set(["not an order", "sold"]));
});

test("the bank commits only transfers, whatever one centre proposes", async () => {
  const core = await import("@nic/core");
  const proposal = ODD_VALUES.filter((item) => typeof item !== "string");
  const createNode = (options) =>
    core.createNode(options.transport.self === "sydney" ? { ...options, input: () => proposal } : options);
  vi.doMock("@nic/core", () => ({ ...core, createNode }));
  const ledgers = (await linesOf(() => import("../src/samples/bank.js"))).map((line) => line.split("  ").at(-1));
  expect(ledgers).toEqual(Array(4).fill(expect.stringMatching(/^(\d+:T\d+(\+T\d+)* ?)+$/)));
});
