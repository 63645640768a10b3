import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { encodeValue, multiValued, phaseKing, quorumsOf } from "@nic/core";
import { coinKeyFromSeed, randomized } from "@nic/core/randomized";
import { checkProtocol, createSimulation } from "@nic/sim";
import { describe, expect, test } from "vitest";
import { SignatureCoin } from "../src/randomized/coin.js";
import { coinConsensus } from "../src/randomized/coin-consensus.js";
import { d, readyCluster } from "./support/cluster.js";
import { lockstep } from "./support/lockstep.js";

const names = ["n0", "n1", "n2", "n3"];
const keys = Object.fromEntries(names.map((name, i) => [name, coinKeyFromSeed(new Uint8Array(32).fill(i))]));
const publicKeys = Object.fromEntries(names.map((name) => [name, keys[name].publicKey]));
const real = (name, options = {}) => randomized({ secretKey: keys[name].secretKey, publicKeys, ...options });

/** The same lottery, with hashes for signatures. It is thousands of times quicker, and the tests' liars do not forge. */
function cheap(failureProbability) {
  const ticketOf = (member, flip) =>
    new Uint8Array(
      createHash("sha384")
        .update(encodeValue([member, flip]))
        .digest(),
    );
  const coinOf = (self) => ({
    ticket: (flip) => ticketOf(self, flip),
    toss(flip, tickets) {
      const valid = [...tickets].filter(([member, ticket]) => Buffer.compare(ticket, ticketOf(member, flip)) === 0);
      return (
        valid
          .map(([, ticket]) => ticket)
          .sort(Buffer.compare)[0]
          ?.at(-1) %
          2 ===
        1
      );
    },
  });
  const protocolOf = (self) => coinConsensus(coinOf(self), failureProbability);
  return { ...protocolOf("n0"), run: (input, context, decide) => protocolOf(context.self).run(input, context, decide) };
}

describe("the coin", () => {
  const coins = Object.fromEntries(names.map((name) => [name, new SignatureCoin(keys[name].secretKey, publicKeys)]));
  const ticketsFor = (flip) => new Map(names.map((name) => [name, coins[name].ticket(flip)]));

  test("shows the same side to everyone, and both sides in turn", () => {
    const sides = [0, 1, 2, 3, 4, 5].map((flip) => {
      const tickets = ticketsFor(flip);
      const [side, other] = ["n0", "n3"].map((name) => coins[name].toss(flip, tickets));
      expect(other).toBe(side);
      return side;
    });
    expect(new Set(sides).size).toBe(2);
  });

  test("takes nothing from a member but its one ticket for this flip", () => {
    const hashOf = (ticket) => createHash("sha256").update(ticket).digest();
    const own = coins.n0.ticket("flip");
    const side = coins.n0.toss("flip", new Map([["n0", own]]));
    /** The first of `make(0)`, `make(1)`, ... that would win with the other side. */
    const winning = (make) => {
      for (let i = 0; i < 500; i++) {
        const ticket = make(i);
        const hash = hashOf(ticket);
        if (hash.compare(hashOf(own)) < 0 && (hash.at(-1) % 2 === 1) !== side) return ticket;
      }
      throw new Error("No ticket wins.");
    };
    const forgeries = [
      winning((i) => coins.n3.ticket(["another flip", i])),
      winning((i) => new Uint8Array(48).fill(i)),
      winning((i) => {
        const stranger = coinKeyFromSeed(new Uint8Array(33).fill(i));
        return new SignatureCoin(stranger.secretKey, { n3: stranger.publicKey }).ticket("flip");
      }),
    ];
    for (const forged of forgeries) {
      expect(coins.n0.toss("flip", new Map(Object.entries({ n0: own, n3: forged })))).toBe(side);
    }
  });
});

describe("in lockstep, against f Byzantine members", () => {
  function disagreements(protocol, n, runs) {
    let count = 0;
    for (let seed = 0; seed < runs; seed++) {
      const { random } = createSimulation({ seed });
      const results = lockstep(protocol, { n, random, id: `run ${seed}`, inputs: () => random.chance(0.5) });
      const inputs = results.map(({ input }) => input);
      for (const { output } of results) expect(inputs, `seed ${seed}`).toContain(output);
      if (new Set(results.map(({ output }) => output)).size > 1) count++;
    }
    return count;
  }

  test.each([4, 7])("%i members agree on a correct input", (n) => {
    expect(disagreements(cheap(1e-9), n, 25)).toBe(0);
  });

  test("a run that is cut short fails, but no more often than stated", () => {
    const count = disagreements(cheap(0.4), 4, 1500);
    expect(count).toBeGreaterThan(0);
    expect(count).toBeLessThan(0.4 * 1500);
  });

  test("its rounds follow the failure probability, and hardly grow with n", () => {
    const rounds = (protocol, n) => protocol.rounds(quorumsOf(n));
    expect([4, 31, 1000].map((n) => rounds(real("n0"), n))).toEqual([135, 153, 156]);
    expect(rounds(real("n0", { failureProbability: 1e-3 }), 4)).toBe(45);
    expect(rounds(phaseKing(), 1000)).toBe(1002);
  });
});

describe("on real nodes", () => {
  test("as the gate and the protocol, it withstands the simulator's adversary", async () => {
    const report = await checkProtocol({
      protocol: cheap(1e-6),
      node: () => ({ gate: cheap(1e-6) }),
      input: (random) => random.chance(0.5),
      accept: (subject, member) => subject % 2 === 0 || member !== "n1",
      valid: ({ inputs, output }) => Object.values(inputs).includes(output),
      members: 4,
      seeds: 15,
    });
    expect(report, report.summary).toMatchObject({ ok: true });
  });

  test("with real signatures, it settles a split gate and a split vote", async () => {
    const node = (name) => ({
      gate: real(name),
      burst: 1,
      protocol: multiValued({ binary: real(name) }),
      accept: () => name !== "n0",
      input: () => (name === "n1" ? "b" : "a"),
    });
    const c = await readyCluster({ node });
    // Half of the members miss one message in the first rounds, as if n3 were faulty, so their bits differ 2 to 2.
    c.sim.intercept(({ from, to, message }) =>
      from === "n3" &&
      message.type === "round" &&
      message.round <= 2 &&
      (to === "n0" || (message.round === 2 && to === "n1"))
        ? { message: { ...message, body: undefined } }
        : undefined,
    );
    const packets = c.tap();
    const answers = [];
    // The coin says whether each gate opens.
    while (answers.length < 20 && !answers.at(-1)?.id) answers.push(await c.attempt("n2", answers.length));
    await c.sim.run(2 * d);

    const ticketed = packets.filter(({ message }) => message.body instanceof Uint8Array);
    expect(new Set(ticketed.map(({ message }) => message.stage))).toEqual(new Set(["gate", "main"]));
    for (const { id, code, value } of answers) {
      const delivered = c.decisions.filter((decision) => decision.id === id).map((decision) => decision.value);
      expect(delivered).toEqual(code === "DECLINED" ? [] : Array(4).fill(value));
    }
    expect(c.errors).toEqual([]);
  });

  test.each([
    ["another member's key", () => real("n1"), 'is the key of "n1"'],
    ["a member without a key", () => real("n0", { publicKeys: { n0: publicKeys.n0 } }), 'no key for "n1"'],
  ])("%s is reported", async (_what, make, text) => {
    const c = await readyCluster({ node: (name) => ({ protocol: name === "n0" ? make() : phaseKing() }) });
    await c.attempt("n1", true);
    expect(c.errors).toMatchObject([{ node: "n0", error: { message: expect.stringContaining(text) } }]);
  });
});

test.each([
  [{ failureProbability: 0 }, "failureProbability"],
  [{ secretKey: "text" }, "secretKey"],
  [{ publicKeys: undefined }, "publicKeys"],
  [{ publicKeys: { ...publicKeys, n2: new Uint8Array(96) } }, '"n2"'],
  [{ publicKeys: { ...publicKeys, n2: publicKeys.n1 } }, "repeats"],
  [{ publicKeys: { n1: publicKeys.n1 } }, "belongs to none"],
])("a bad option is named (%#)", (options, text) => {
  expect(() => real("n0", options)).toThrow(text);
});

test("the main entry point does not load the curves", () => {
  const files = new Set([new URL("../src/index.ts", import.meta.url).href]);
  const packages = new Set();
  for (const file of files) {
    for (const [, path] of readFileSync(new URL(file), "utf8").matchAll(/^(?! \*).*from "(.*?)";/gm)) {
      if (path.startsWith(".")) files.add(new URL(path.replace(/js$/, "ts"), file).href);
      else packages.add(path);
    }
  }
  expect([...packages].sort()).toEqual(["@noble/hashes/sha2.js", "@noble/hashes/utils.js", "zod"]);
});
