import assert from "node:assert/strict";
import { createNode, equalValues, multiValued, NicError, type Value } from "@nic/core";
import { show } from "../check/report.js";
import { ObservedFixture, type TransportFixture } from "./fixture.js";

/** One test, for any test runner. `run` rejects if the transport fails it. */
export interface ContractCase {
  readonly name: string;
  run(): Promise<void>;
}

const MEMBERS: readonly string[] = ["a", "b", "c", "d"];

const VALUES: readonly Value[] = [
  ...[null, true, false, 0, -1, 0.1, 2 ** 32, -(2 ** 53) + 1, 1e300],
  ...["", "\uFEFF\0é😀\n", "2026-01-01T00:00:00Z", new Uint8Array(0), new Uint8Array([0, 255]), [], {}],
  { "": [null, { b: new Uint8Array(1), a: "x" }], 10: 1, 9: 2, toJSON: "text", constructor: null },
  // The deepest and the largest that a node sends by default, with room for its envelope.
  Array.from({ length: 70 }).reduce<Value>((inner) => [inner], null),
  Uint8Array.from({ length: 128 * 1024 }, (_, i) => i % 251),
];

const routesOf = async (bench: ObservedFixture, count: number): Promise<string[]> =>
  (await bench.collect(count)).map(({ from, to, message }) => `${from} to ${to}: ${show(message)}`).sort();

const CASES: Readonly<Record<string, (bench: ObservedFixture) => Promise<void>>> = {
  async "every member lists the same members in the same order"(bench) {
    const { members } = bench.of("a");
    assert.deepEqual(members.toSorted(), MEMBERS);
    for (const name of MEMBERS) assert.deepEqual([...bench.of(name).members], [...members]);
  },

  async "send reaches the one receiver, under the sender's name"(bench) {
    const pairs = MEMBERS.flatMap((from) => MEMBERS.filter((to) => to !== from).map((to) => [from, to] as const));
    for (const [i, [from, to]] of pairs.entries()) bench.of(from).send(to, i);
    assert.deepEqual(
      await routesOf(bench, pairs.length),
      pairs.map(([from, to], i) => `${from} to ${to}: ${i}`),
    );
  },

  async "broadcast reaches everyone but the sender"(bench) {
    bench.of("b").broadcast(1);
    assert.deepEqual(await routesOf(bench, 3), ["b to a: 1", "b to c: 1", "b to d: 1"]);
  },

  async "every kind of Value arrives as an equal one"(bench) {
    for (const value of VALUES) bench.of("a").send("b", value);
    const arrivals = await bench.collect(VALUES.length);
    for (const value of VALUES) {
      const arrived = arrivals.some(({ message }) => equalValues(message as Value, value));
      assert.ok(arrived, `${show(value)} did not arrive as it was sent.`);
    }
  },

  async "a message is what it was when it was sent"(bench) {
    const message = [new Uint8Array([1])];
    bench.of("a").broadcast(message);
    message[0]?.fill(2);
    for (const arrival of await bench.collect(3)) {
      assert.ok(equalValues(arrival.message as Value, [new Uint8Array([1])]), "A later change reached the receiver.");
    }
  },

  // In any order. A beacon that came twice would cost its sender the receiver's trust.
  async "a calm link delivers each of a thousand messages once"(bench) {
    const numbers = [...Array(1000).keys()];
    for (const i of numbers) bench.of("c").send("a", i);
    const arrived = (await bench.collect(numbers.length)).map(({ message }) => Number(message));
    assert.deepEqual(
      arrived.sort((x, y) => x - y),
      numbers,
    );
    assert.deepEqual(bench.downs, []);
  },

  async "send to a name that is not a member's does nothing"(bench) {
    for (const name of ["e", "", "__proto__"]) bench.of("a").send(name, 1);
    bench.of("a").send("b", 2);
    assert.deepEqual(await routesOf(bench, 1), ["a to b: 2"]);
  },

  async "each subscriber hears until it unsubscribes, and may send as it hears"(bench) {
    const b = bench.of("b");
    const unsubscribe = b.subscribe({ message: (from, message) => b.send(from, -Number(message)) });
    bench.of("a").send("b", 1);
    await bench.collect(2);
    unsubscribe();
    unsubscribe();
    bench.of("a").send("b", 2);
    assert.deepEqual(await routesOf(bench, 3), ["a to b: 1", "a to b: 2", "b to a: -1"]);
  },

  async "a member that is gone makes nothing throw, and is the only one reported down"(bench) {
    bench.of("a").subscribe({ message: () => {} });
    await bench.fixture.stop("b");
    bench.of("a").send("b", 1);
    bench.of("a").broadcast(2);
    assert.deepEqual(await routesOf(bench, 2), ["a to c: 2", "a to d: 2"]);
    assert.deepEqual(
      bench.downs.filter(({ at, peer }) => at !== "b" && peer !== "b"),
      [],
    );
  },

  async "four nodes decide over it"(bench) {
    const nodes = MEMBERS.map((name) =>
      createNode({ clock: bench.clockOf(name), transport: bench.of(name), protocol: multiValued() }),
    );
    const deciders = new Set<unknown>();
    for (const node of nodes) node.on("decision", ({ value }) => value === "go" && deciders.add(node));
    let calling = false;
    const again = (error?: unknown): void => {
      calling = error instanceof NicError && error.code === "CLOSED";
    };
    try {
      // A stall of the machine can cost a decision, so it goes on asking.
      await bench.until("every node has decided", () => {
        if (!calling) nodes[0]?.initiate("go").then(again, again);
        calling = true;
        return deciders.size === nodes.length;
      });
    } finally {
      for (const node of nodes) node.close();
    }
  },
};

/**
 * What a node needs of a `Transport`, as a list of tests. `connect` is called once for each, and gives a transport for
 * every name, with all their links up.
 */
export function transportContract(
  connect: (members: readonly string[]) => TransportFixture | Promise<TransportFixture>,
): ContractCase[] {
  return Object.entries(CASES).map(([name, check]) => ({
    name,
    async run() {
      const fixture = await connect([...MEMBERS]);
      try {
        await check(new ObservedFixture(fixture));
      } finally {
        await fixture.close();
      }
    },
  }));
}
