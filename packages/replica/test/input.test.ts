import { runInNewContext } from "node:vm";
import { quorumsOf } from "@nic/core";
import { describe, expect, test, vi } from "vitest";
import { ODD_VALUES, oddVariantsOf } from "../../../test/harness/odd-values.js";
import { Cluster, D, failureOf } from "../../../test/harness/replica/cluster.js";
import { tableCluster } from "../../../test/harness/replica/table.js";
import { decodeValue } from "../src/decode.js";
import { schemasFor } from "../src/messages.js";
import { Keys } from "../src/storage/keys.js";
import { packValue, unpackValue } from "../src/storage/record.js";

const schemas = schemasFor(quorumsOf(4));

/** A cluster whose n3 is faulty, and the largest message of each type that it took to replace n2's disk. */
async function withSamples() {
  const cluster = await tableCluster({ faulty: ["n3"], replica: { fastPath: true } });
  const messages = cluster.record("log");
  await cluster.set(0, 3, 1);
  await cluster.outrun();
  await cluster.wipe("n2");
  await cluster.start("n2");
  const mend = cluster.drop(({ type }, { to }) => type === "signedBatch" && to === "n1");
  await cluster.set(0, 1, 1);
  const mendProposer = cluster.drop(({ type }, { from }) => type === "proposal" && from === "n0");
  await cluster.set(0, 1, 1);
  mendProposer();
  await cluster.sim.run(5 * D);
  mend();
  await cluster.sim.settle(cluster.replicas.n0.read(() => null));

  const sizeOf = (message) => [...oddVariantsOf(message)].length;
  const samples = {};
  for (const { from: _from, to: _to, ...message } of messages) {
    const its = samples[message.type];
    if (its === undefined || (sizeOf(its) < 1500 && sizeOf(message) > sizeOf(its))) samples[message.type] = message;
  }
  samples.blocks.blocks = samples.blocks.blocks.slice(0, 1);
  const [next, signature] = [new Uint8Array(9), new Uint8Array(64)];
  samples.approval = { type: "approval", voter: 3, next, signature };
  samples.ready = { type: "ready", signature };
  samples.change = { type: "change", change: { next, signatures: [signature, signature, signature, null] } };
  return { cluster, samples };
}

describe("odd values in any field", () => {
  test("of any message harm no replica", async () => {
    const { cluster, samples } = await withSamples();
    expect(Object.keys(samples).sort()).toEqual(schemas.message.options.map(({ shape }) => shape.type.value).sort());
    // One of the two is still asking, so that it looks at answers.
    cluster.crash("n2");
    await cluster.boot("n2");
    let malformed = 0;
    for (const { value } of Object.values(samples).flatMap((sample) => [...oddVariantsOf(sample)])) {
      if (!schemas.message.safeParse(value).success) malformed++;
      for (const to of ["n0", "n2"]) cluster.inject("n3", to, value);
    }
    await cluster.sim.run(D);
    expect(malformed).toBeGreaterThan(2000);
    expect(cluster.status("n0").dropped.malformed).toBe(malformed);
    await cluster.set(0, 1, 2);
    const [own, others] = await cluster.compare("n2");
    // One of the variants is a valid status without the option, and that is reported once at each receiver.
    const mismatch = 'Option "fastPath" is false at "n3" and true here. Give every member the same.';
    expect([own, cluster.errors.map(({ message }) => message)]).toEqual([others, [mismatch, mismatch]]);
  });

  test("of an offer, a header or a result are refused without a throw", () => {
    const [digest, signature] = [new Uint8Array(32), new Uint8Array(64)];
    const block = { slots: [digest, null, null, null], proposer: 0, proposed: true, included: [1, 0, 0, 0] };
    const lock = {
      phase: "prepare",
      height: 1,
      attempt: 0,
      block,
      signatures: [signature, signature, signature, null],
    };
    const standing = { lock, report: { block, signature }, candidacy: { last: 0, willing: true } };
    const valid = {
      offer: { batch: digest, ...standing },
      header: { digest, ...standing },
      proposal: { block, lock, reports: [standing.report, null, null, null] },
    };
    for (const [name, sample] of Object.entries(valid)) {
      expect(schemas[name].safeParse(sample).success).toBe(true);
      const refused = [...oddVariantsOf(sample)].filter(({ value }) => !schemas[name].safeParse(value).success);
      expect(refused.map(({ path }) => path)).toEqual(
        expect.arrayContaining(["/lock/signatures/3", "/lock/block/included/3"]),
      );
    }
  });

  test("of what a member sends in a run do not keep it from a block", async () => {
    const cluster = await Cluster.ready({ delayMs: 1, faulty: ["n3"] });
    let odd;
    cluster.on("node", (message, { from }) => {
      if (from !== "n3" || message.type !== "round" || message.stage !== "main") return undefined;
      const header = [{ digest: odd, lock: odd }];
      return {
        message: { ...message, body: message.round === 1 ? { batch: null, lock: odd } : Array(4).fill(header) },
      };
    });
    for (odd of ODD_VALUES) await cluster.write("n0");
    await cluster.verify();
  });

  test("of a stored record are refused as damage, or do no harm", async () => {
    const cluster = await Cluster.ready({ members: 1, faulty: ["n0"] });
    await cluster.write("n0");
    await cluster.sim.run(2 * D);
    const { storage } = cluster.hosts.n0;
    const records = [Keys.head, Keys.ballot, Keys.bar].map((key) => [key, storage.get(key)]);
    const codes = new Set();
    for (const [key, bytes] of records) {
      for (const { value } of oddVariantsOf(unpackValue(bytes))) {
        cluster.crash("n0");
        await cluster.tamper("n0", () => [...records, [key, packValue(value)]]);
        await cluster.boot("n0").catch((error) => codes.add(error.code ?? error));
      }
    }
    expect([...codes]).toEqual(["STORAGE_FAILED"]);
  });

  test("of a call get an error with a code", async () => {
    const cluster = await Cluster.ready({ members: 1 });
    const refusal = expect.objectContaining({ code: "INVALID_CONFIG" });
    for (const odd of ODD_VALUES) {
      expect(() => cluster.replicas.n0.on(odd, () => {})).toThrow(refusal);
      await expect(cluster.replicas.n0.submit(1, { signal: odd })).rejects.toEqual(refusal);
    }
  });
});

test("a list of bad items is given up at the first, and one that is too long unread", () => {
  for (const [length, expected] of [
    [256, 1],
    [257, 0],
  ]) {
    let looks = 0;
    const item = Object.defineProperty({}, "certificate", { get: () => void looks++, enumerable: true });
    expect(schemas.message.safeParse({ type: "blocks", blocks: Array(length).fill(item) }).success).toBe(false);
    expect(looks).toBe(expected);
  }
});

describe("from another realm", () => {
  const foreign = runInNewContext("(bytes) => Uint8Array.from(bytes)");

  test("bytes work as commands, keys, values and bounds, and count as one object", async () => {
    const machine = {
      apply({ key, value }, state) {
        state.put(foreign(key), foreign(value));
        state.delete(foreign([9]));
        return state.get(foreign(key)).length;
      },
    };
    const cluster = await Cluster.ready({ delayMs: 1, replica: { machine }, faulty: ["n0", "n1", "n2", "n3"] });
    let deep = foreign([0]);
    // As deep as a command may nest, which it would exceed if bytes were taken for an object.
    for (let depth = 1; depth < 32; depth++) deep = [deep];
    expect(await cluster.write("n0", { key: foreign([1]), value: foreign([2, 3]), deep })).toBe(2);
    const entries = await cluster.sim.settle(
      cluster.replicas.n1.read((state) => [...state.range(foreign([1]), foreign([2]))]),
    );
    expect(entries).toEqual([[Uint8Array.of(1), Uint8Array.of(2, 3)]]);
  });

  test("a promise from apply halts the replica, as any other does", async () => {
    const machine = { apply: runInNewContext("async () => null") };
    const cluster = await Cluster.ready({ members: 1, replica: { machine } });
    await failureOf(cluster.sim, cluster.submit("n0"));
    expect(cluster.status("n0").failure.code).toBe("MACHINE_FAILED");
  });

  test("the TypeError with which TextDecoder refuses does not escape", () => {
    const decode = vi
      .spyOn(TextDecoder.prototype, "decode")
      .mockImplementation(runInNewContext("() => { throw new TypeError(); }"));
    try {
      expect(decodeValue(Uint8Array.of(0x61, 0xff))).toBeUndefined();
      expect(decode).toHaveBeenCalled();
    } finally {
      decode.mockRestore();
    }
  });
});

test("a handover to as many voters makes no new schema for what each block brings", () => {
  const later = schemasFor(quorumsOf(4), 1);
  const own = later.message.options.filter((option) => !schemas.message.options.includes(option));
  expect(own.map(({ shape }) => shape.type.value)).toEqual(["getBlocks", "blocks"]);
  for (const part of ["offer", "header", "proposal"]) expect(later[part]).toBe(schemas[part]);
});
