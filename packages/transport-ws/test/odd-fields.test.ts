import { encodeValue } from "@nic/core";
import { expect, test } from "vitest";
import { oddVariantsOf } from "../../../test/harness/odd-values.js";
import { identityFromSeed } from "../src/keys/identity.js";
import { createKeyrings } from "../src/keys/keyring.js";
import { parseOptions } from "../src/options/config.js";
import { readBody } from "../src/wire/body.js";
import { decodeEnvelope } from "../src/wire/decode.js";
import { Handshake } from "../src/wire/handshake.js";
import { rosterOf } from "../src/wire/hello.js";
import { filled, shakeHands } from "./golden.js";

const decode = (bytes) => decodeEnvelope(bytes, { depth: 4, items: 99, objects: 99 });

/** The paths at which `takes`, which must not throw, refuses no odd value. */
function uncheckedIn(valid, takes) {
  const variants = [...oddVariantsOf(valid)];
  const refused = new Set(variants.filter(({ value }) => !takes(encodeValue(value))).map(({ path }) => path));
  expect(takes(encodeValue(valid))).toBe(true);
  return [...new Set(variants.map(({ path }) => path))].filter((path) => !refused.has(path));
}

test("a hello or a proof with an odd value in any field is taken or refused", () => {
  const identities = [1, 2].map((seed) => identityFromSeed(filled(seed)));
  const members = ["a", "b"].map((name, i) => ({ name, address: `${name}:1`, publicKey: identities[i].publicKey }));
  const [a, b] = identities.map((identity, i) => {
    const config = parseOptions({ cluster: "c", members, identity, frames: "sealed", settings: { x: 1 } });
    const credentials = { config, keyrings: createKeyrings(config), roster: rosterOf(config.members), run: filled(3) };
    return () => new Handshake(credentials, i === 0 ? "b" : undefined, () => filled(4 + i));
  });
  expect(uncheckedIn(decode(b().hello), (hello) => a().receive(hello).kind === "continue")).toEqual([]);

  const proves = (proof) => {
    const handshake = a();
    handshake.receive(b().hello);
    return handshake.receive(proof).kind === "proven";
  };
  expect(uncheckedIn(decode(b().receive(a().hello).reply), proves)).toEqual([]);
});

test("a signed frame with an odd value in any field is dropped", () => {
  const frame = shakeHands("signed").framings[0].wrap(0, [encodeValue([0, "hi"])]);
  const [, reader] = shakeHands("signed").framings;
  // The true frame comes last, and no variant may have used up its sequence.
  expect(uncheckedIn(decode(frame), (bytes) => typeof reader.open(bytes) !== "string")).toEqual([]);
});

test.each([
  ["message", [0, null]],
  ["piece", [1, [0, 20_000, 0, filled(1)]]],
  ["receipt", [2, 7]],
])("a record of a %s with an odd value in any field is taken or refused", (_kind, record) => {
  expect(uncheckedIn(record, (bytes) => readBody(bytes) !== undefined)).toEqual([]);
});
