import { createReplica, defineMachine, Refusal, ReplicaError } from "@nic/replica";
import { createSimulation } from "@nic/sim";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { startMachines } from "./support/machines.js";

const MIB = 1024 * 1024;
const schemaOf = (validate) => ({ "~standard": { version: 1, vendor: "ours", validate } });

const bank = defineMachine({
  command: z.object({ to: z.string().max(3000), amount: z.int(), note: z.string().optional() }),
  apply({ to, amount }, state) {
    state.put("count", (state.get("count") ?? 0) + 1);
    const balance = (state.get(to) ?? 0) + amount;
    state.put(to, balance);
    if (balance < 0) throw new Refusal("Too little.", { short: -balance });
    return balance;
  },
});

/** One member, whose command is the index of the function to run. */
async function alone() {
  const steps = [];
  const machine = defineMachine({ command: z.int(), apply: (i, state) => steps[i](state) });
  const cluster = await startMachines(machine, { members: 1 });
  return { ...cluster, run: (step) => cluster.submit(0, steps.push(step) - 1) };
}

describe("a bad command", () => {
  test.each([false, true])("is undone at every replica and rejects one call (fastPath %s)", async (fastPath) => {
    const { sim, replicas, entries } = await startMachines(bank, { fastPath });
    const commands = [
      { to: "ann", amount: 5 },
      { to: "x".repeat(2000), amount: 1 },
      { to: "ann", amount: -6 },
      { to: "ann", amuont: 1 },
      { to: "ann", amount: 2, note: undefined },
    ];
    const answers = await sim.settle(Promise.all(commands.map((each) => replicas[0].submit(each).catch((e) => e))));
    expect(answers).toMatchObject([
      5,
      { code: "TOO_LARGE", message: expect.stringMatching(/^The key "x{40}…" takes 2000 bytes.* 1536/) },
      { code: "REFUSED", message: "Too little.", details: { short: 1 } },
      { code: "INVALID_COMMAND", message: expect.stringContaining("amount: ") },
      7,
    ]);
    expect(answers[2]).toBeInstanceOf(Refusal);
    expect(answers[2]).toBeInstanceOf(ReplicaError);
    for (let i = 0; i < 4; i++) expect(await entries(i)).toEqual({ ann: 7, count: 2 });
  });

  test("from a faulty member changes nothing, and shows in the block", async () => {
    const { sim, replicas, submit, entries } = await startMachines(bank, { faulty: 3 });
    const blocks = [];
    replicas[0].on("block", (block) => blocks.push(block));
    const good = { to: "ann", amount: 1 };
    const junk = [
      null,
      good,
      [good],
      new Uint8Array(3),
      { id: "a" },
      { command: good, more: 1 },
      { command: good, id: 5 },
      { command: good, id: "" },
      { command: good, id: "i".repeat(257) },
      { command: { to: "ann", amount: "1" } },
      // zod throws on this one.
      { command: { to: { length: { toString: 1, valueOf: 1 } }, amount: 1 } },
    ];
    await sim.settle(Promise.all(junk.map((each) => replicas[3].submit(each))));
    expect(await submit(1, good)).toBe(1);
    expect(await entries(0)).toEqual({ ann: 1, count: 1 });
    expect(blocks.flatMap(({ commands }) => commands)).toEqual([{ author: "n1", command: good, result: 1 }]);
    const rejected = blocks.flatMap((block) => block.rejected).map(({ author, error }) => [author, error.code]);
    expect(rejected).toEqual(junk.map(() => ["n3", "INVALID_COMMAND"]));
  });

  test("with too many items never reaches the schema, and a long list is given up at its first bad item", async () => {
    let checked = 0;
    const item = z.custom((given) => ++checked > 0 && typeof given === "string");
    const machine = defineMachine({ command: z.array(item), apply: ({ length }) => length });
    const { submit, entries } = await startMachines(machine, { faulty: 3 });
    await submit(3, { command: Array(65_537).fill("") });
    await entries(0);
    expect(checked).toBe(0);
    expect(await submit(0, Array(65_537).fill(""))).toMatchObject({ code: "TOO_LARGE" });
    expect(await submit(0, Array(65_536).fill(0))).toMatchObject({ code: "INVALID_COMMAND" });
    expect(checked).toBe(1);
  });

  test("is refused before it enters the log, with the field's name", async () => {
    const machine = defineMachine({ command: z.any().refine((given) => given !== "no"), apply: () => "yes" });
    const { replicas, submit } = await startMachines(machine, { members: 1 });
    const nested = (depth) => JSON.parse(`${"[".repeat(depth)}${"]".repeat(depth)}`);
    const loop = {};
    Object.assign(loop, { a: loop, b: loop });
    for (const [command, code, words] of [
      ["no", "INVALID_COMMAND", "schema"],
      [{ a: [0, { when: new Date() }] }, "INVALID_VALUE", "a[1].when"],
      [[undefined], "INVALID_VALUE", "[0]"],
      [JSON.parse('{"__proto__":1}'), "INVALID_VALUE", "__proto__"],
      [loop, "INVALID_VALUE", "contains itself"],
      [nested(32), "INVALID_VALUE", "too deeply"],
      ["x".repeat(2 * MIB), "TOO_LARGE", "too large"],
    ]) {
      expect(await submit(0, command)).toMatchObject({ code, message: expect.stringContaining(words) });
    }
    for (const options of [{ id: 1 }, { id: "" }, { id: "\ud800" }, { ID: "a" }, "a", { signal: 1 }]) {
      expect(await submit(0, 1, options)).toMatchObject({ code: "INVALID_CONFIG" });
    }
    expect(await submit(0, 1, { signal: AbortSignal.abort("stop") })).toBe("stop");
    expect(replicas[0].status().height).toBe(0);
    expect(await submit(0, nested(31))).toBe("yes");
  });
});

describe("apply", () => {
  const bug = new TypeError("a bug");
  const raise = (error) => {
    throw error;
  };

  test.each([
    ["throws", "COMMAND_FAILED", "a bug", () => raise(bug)],
    ["throws what is no error", "COMMAND_FAILED", "no reason", () => raise(Object.create(null))],
    ["quotes a stack overflow", "COMMAND_FAILED", "No", () => raise(RangeError("No Maximum call stack size exceeded"))],
    ["returns a promise", "COMMAND_FAILED", "synchronous", (state) => Promise.resolve().then(() => state.put("b", 1))],
    ["returns what is no Value", "INVALID_VALUE", "(at all)", () => ({ all: new Set() })],
    ["refuses with what is no Value", "INVALID_VALUE", "(at n)", () => raise(new Refusal("No.", { n: 1n }))],
    ["stores what is no Value", "INVALID_VALUE", "(at a.b)", (state) => state.put("b", { a: { b: Number.NaN } })],
    ["stores undefined", "INVALID_VALUE", 'key "b"', (state) => state.put("b", undefined)],
    ["stores too much", "TOO_LARGE", 'key "b"', (state) => state.put("b", new Uint8Array(4 * MIB - 4))],
    ["uses a key of too many bytes", "TOO_LARGE", "1538 bytes", (state) => state.put("é".repeat(769), 1)],
    ["uses half a character", "INVALID_VALUE", "surrogate", (state) => state.get("\ud83d")],
    ["uses a key that is no string", "INVALID_VALUE", "string", (state) => state.delete(7)],
    ["misspells an option of range", "COMMAND_FAILED", "prefix", (state) => state.range({ start: "a" })],
    [
      "changes too much in all",
      "TOO_LARGE",
      "changes at most",
      (state) => Array.from({ length: 17 }, (_, i) => state.put(`${i}`, new Uint8Array(4_000_000))),
    ],
  ])("that %s is undone", async (_what, code, words, step) => {
    const { replicas, run, entries } = await alone();
    await run((state) => state.put("old", 1));
    const { stateHash } = replicas[0].status();
    const error = await run((state) => {
      state.delete("old");
      state.put("new", 2);
      return step(state);
    });
    expect(error).toMatchObject({ code, message: expect.stringContaining(words) });
    expect(await entries(0)).toEqual({ old: 1 });
    expect(replicas[0].status()).toMatchObject({ stateHash, failure: null });
  });

  test("hands its exception to the caller as the cause", async () => {
    expect((await (await alone()).run(() => raise(bug))).cause).toBe(bug);
  });

  test("that runs out of stack halts the replica, since another might not", async () => {
    const { replicas, run } = await alone();
    replicas[0].on("error", () => {});
    const descend = () => 1 + descend();
    expect(await run(descend)).toMatchObject({ code: "OUTCOME_UNKNOWN" });
    expect(replicas[0].status().failure).toMatchObject({ code: "MACHINE_FAILED" });
  });

  test.each([
    ["get", (state) => state.get("a")],
    ["range", (state) => [...state.range()]],
  ])("cannot turn a failed %s of the storage into an outcome", (_what, read) => {
    const apply = (_command, state) => {
      try {
        return read(state);
      } catch {
        return "hidden";
      }
    };
    const broken = { get: () => raise(bug), range: () => ({ [Symbol.iterator]: () => raise(bug) }) };
    const { plain } = defineMachine({ command: z.null(), apply })["~nic"];
    expect(() => plain.apply({ command: null }, broken, { author: "a", height: 1 })).toThrow(bug);
  });

  test("gets the schema's output, converted once, from any library", async () => {
    const command = schemaOf((given) => {
      if (typeof given?.n !== "number") return { issues: [{ message: "no number", path: [{ key: "in" }, "n"] }] };
      given.n *= 2;
      return { value: new Map([["n", given.n]]) };
    });
    const machine = defineMachine({ command, apply: (map, _state, context) => ({ n: map.get("n"), ...context }) });
    const { submit } = await startMachines(machine, { members: 1 });
    expect(await submit(0, Object.freeze({ n: 1 }))).toEqual({ n: 2, author: "n0", height: 1 });
    expect((await submit(0, {})).message).toBe("The command does not fit its schema: in.n: no number.");
  });
});

describe("the state", () => {
  test("takes keys and values at the limits, copies them, and works only while it is lent", async () => {
    const { replicas, run } = await alone();
    const key = "é".repeat(768);
    let kept;
    await run((state) => {
      kept = state;
      const value = { list: [1] };
      state.put(key, value);
      value.list.push(2);
      state.get(key).list.push(3);
      state.put("big", new Uint8Array(4 * MIB - 5));
      state.delete(`${key}x`);
    });
    const seen = (state) => [state.get(key), state.has(`${key}x`), [...state.range(key)], [...state.range(`${key}x`)]];
    expect(replicas[0].readLocal(seen)).toEqual([{ list: [1] }, false, [[key, { list: [1] }]], []]);
    expect(replicas[0].readLocal((state) => [state.get("big").length, state.put])).toEqual([4 * MIB - 5, undefined]);
    for (const use of ["get", "put", "delete", "range"]) expect(() => kept[use](key, 1)).toThrow("until apply returns");
  });

  test("is an ordered map in which a command sees its own changes, and a refused one leaves none", async () => {
    const key = fc.string({ unit: fc.constantFrom("a", "b", "\0", "\ufeff", "\u{10ffff}"), maxLength: 2 });
    const maybe = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
    const step = fc.oneof(
      { weight: 3, arbitrary: fc.tuple(fc.constant("put"), key, fc.constantFrom(null, 0, "", false, { a: [1.5] })) },
      fc.tuple(fc.constantFrom("get", "has", "delete", "range"), key),
      fc.tuple(fc.constant("range"), fc.record({ prefix: maybe(key), after: maybe(key), limit: maybe(fc.nat(3)) })),
    );
    const order = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));
    const modelOf = (map) => ({
      put: (key, value) => void map.set(key, value),
      delete: (key) => void map.delete(key),
      get: (key) => map.get(key),
      has: (key) => map.has(key),
      range(which) {
        const { prefix = "", after, limit } = typeof which === "string" ? { prefix: which } : which;
        const chosen = [...map].filter(
          ([key]) => key.startsWith(prefix) && (after === undefined || order(key, after) > 0),
        );
        return chosen.sort(([a], [b]) => order(a, b)).slice(0, limit);
      },
    });
    // Ranges are read only at the end, so each must show the state as of its call.
    const play = (state, steps) =>
      steps.map(([name, ...rest]) => state[name](...rest)).map((got, i) => (steps[i][0] === "range" ? [...got] : got));

    const { run, replicas } = await alone();
    let map = new Map();
    const commands = fc.sample(fc.tuple(fc.array(step, { minLength: 8 }), fc.boolean()), { seed: 1, numRuns: 150 });
    for (const [steps, refuses] of commands) {
      let seen;
      await run((state) => {
        seen = play(state, steps);
        if (refuses) throw new Refusal("No.");
      });
      const next = new Map(map);
      expect(seen).toEqual(play(modelOf(next), steps));
      if (!refuses) map = next;
      expect(replicas[0].readLocal((state) => [...state.range()])).toEqual(modelOf(map).range(""));
    }
    expect(map.size).toBeGreaterThan(15);
  });
});

describe("a definition", () => {
  const [command, apply] = [z.int(), () => {}];
  test.each([
    [undefined, "takes"],
    [{ apply }, "Standard Schema"],
    [{ command }, "function"],
    [{ command, apply, applyBatch: apply }, '"applyBatch"'],
    [{ command, apply, rememberIds: 0 }, "rememberIds"],
    [{ command, apply: async () => {} }, '"apply" must be synchronous'],
    [{ command, apply: function* () {} }, '"apply" must be synchronous'],
    [{ command: schemaOf(() => Promise.reject(new Error())), apply }, "schema must be synchronous"],
    [{ command: z.any().refine(async () => true), apply }, "schema must be synchronous"],
  ])("that cannot work is refused at once: %#", (definition, words) => {
    const error = { code: "INVALID_CONFIG", message: expect.stringContaining(words) };
    expect(() => defineMachine(definition)).toThrow(expect.objectContaining(error));
  });

  test("whose schema is asynchronous in one field rejects the commands that reach it, and halts nobody", async () => {
    const machine = defineMachine({
      command: z.object({
        a: z
          .int()
          .refine(async () => true)
          .optional(),
      }),
      apply,
    });
    const { submit } = await startMachines(machine, { faulty: 3 });
    expect(await submit(0, { a: 1 })).toMatchObject({
      code: "INVALID_CONFIG",
      message: expect.stringContaining("must be synchronous"),
    });
    await submit(3, { command: { a: 1 } });
    expect(await submit(0, {})).toBeUndefined();
  });

  test("leaves the other options to be checked as they are for a plain machine", async () => {
    const { clock, transport, keyring, storage } = createSimulation({ seed: 1 }).start("n0");
    const starting = createReplica({ clock, transport, keyring, storage, machine: bank, fastpath: true });
    await expect(starting).rejects.toMatchObject({ code: "INVALID_CONFIG" });
  });
});
