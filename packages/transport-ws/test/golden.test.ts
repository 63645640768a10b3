import { encodeValue } from "@nic/core";
import nacl from "tweetnacl";
import { describe, expect, test } from "vitest";
import { MESSAGE_HEAD, readBody, writePiece, writeReceipt } from "../src/wire/body.js";
import { filled, PLAYERS, readGolden, shakeHands } from "./golden.js";
import { cbor, join, member, readAll } from "./wire-format.js";

const golden = readGolden();
const hex = (bytes) => Buffer.from(bytes).toString("hex");
const bytesOf = (label) => Buffer.from(golden[label], "hex");

const message = { text: "é", n: [-1, 0.5, null] };
const piece = { stream: 1, total: 20_000, offset: 0, bytes: Uint8Array.of(0x59, 0x4e, 0x1d) };
const records = [
  [0, message],
  [1, Object.values(piece)],
  [2, 7],
];
const SEQUENCE = 258;

const expected = (frames) =>
  ["hello of a", "hello of b", "proof of a", "proof of b", "frame of a", "frame of b"].map(
    (label) => golden[`${frames} ${label}`],
  );

describe.each(["signed", "sealed"])("the %s example in docs/internals/wire-format.md", (frames) => {
  test("is what the mesh writes", () => {
    const { hellos, proofs, framings } = shakeHands(frames);
    const body = [MESSAGE_HEAD, encodeValue(message), ...writePiece(piece), writeReceipt(7)];
    const sent = [framings[0].wrap(SEQUENCE, body), framings[1].wrap(0, [])];
    expect(hex(join(...body))).toBe(golden.body);
    expect([...hellos, ...proofs, ...sent].map(hex)).toEqual(expected(frames));
  });

  test("is read by the mesh", () => {
    const [a, b] = shakeHands(frames).framings;
    const { sequence, body } = b.open(bytesOf(`${frames} frame of a`));
    expect({ sequence, ...readBody(body) }).toMatchObject({
      sequence: SEQUENCE,
      messages: [message],
      pieces: [piece],
      receipt: 7,
    });
    expect(a.open(bytesOf(`${frames} frame of b`))).toMatchObject({ sequence: 0, body: { length: 0 } });
  });

  test("is written and read by an implementation that follows that page alone", () => {
    const players = Object.entries(PLAYERS);
    const keys = new Map(players.map(([name, { seed }]) => [name, nacl.sign.keyPair.fromSeed(filled(seed)).publicKey]));
    const ends = players.map(([name, { seed, run, nonce, exchange }]) => {
      const self = member("example", keys, name, filled(seed));
      const exchangeKey = frames === "sealed" ? filled(exchange) : undefined;
      return { self, exchangeKey, hello: self.hello({ run: filled(run), nonce: filled(nonce) }, exchangeKey) };
    });
    const hellos = ends.map(({ hello }) => hello);
    const [a, b] = ends.map(({ self, exchangeKey }, i) => self.session(hellos, "ba"[i], exchangeKey));
    const sent = [a.wrap(SEQUENCE, join(...records.map(cbor))), b.wrap(0, join())];
    expect([...hellos, a.proof(), b.proof(), ...sent].map(hex)).toEqual(expected(frames));
    expect(b.open(bytesOf(`${frames} frame of a`))).toEqual({ sequence: SEQUENCE, records: readAll(bytesOf("body")) });
  });
});

test.each([23, 24, 255, 256, 65_535, 65_536])("a body of %i bytes, late in a lane, crosses in both modes", (size) => {
  for (const frames of ["signed", "sealed"]) {
    const [a, b] = shakeHands(frames).framings;
    const opened = b.open(a.wrap(2 ** 53 - 1, [new Uint8Array(size)]));
    expect(opened).toMatchObject({ sequence: 2 ** 53 - 1, body: { length: size } });
  }
});
