import { readFileSync } from "node:fs";
import { identityFromSeed } from "../src/keys/identity.js";
import { createKeyrings } from "../src/keys/keyring.js";
import { parseOptions } from "../src/options/config.js";
import { Handshake } from "../src/wire/handshake.js";
import { rosterOf } from "../src/wire/hello.js";

export const filled = (byte) => new Uint8Array(32).fill(byte);

/** The two members of the worked example in docs/internals/wire-format.md. Each of their random values repeats one byte. */
export const PLAYERS = {
  a: { seed: 0xa1, run: 0xa2, nonce: 0xa3, exchange: 0xa4 },
  b: { seed: 0xb1, run: 0xb2, nonce: 0xb3, exchange: 0xb4 },
};

/** The example's bytes in hex, by label. */
export function readGolden() {
  const page = readFileSync(new URL("../../../docs/internals/wire-format.md", import.meta.url), "utf8");
  const entries = [...page.matchAll(/^(\S.*):\n((?: {2}[0-9a-f]+\n)+)/gm)];
  return Object.fromEntries(entries.map(([, label, hex]) => [label, hex.replace(/\s/g, "")]));
}

/** The example's handshake, as the mesh's own code runs it when "a" dials "b". */
export function shakeHands(frames) {
  const identities = Object.values(PLAYERS).map(({ seed }) => identityFromSeed(filled(seed)));
  const members = ["a", "b"].map((name, i) => ({ name, address: `${name}:1`, publicKey: identities[i].publicKey }));
  const [a, b] = Object.values(PLAYERS).map(({ run, nonce, exchange }, i) => {
    const config = parseOptions({ cluster: "example", members, identity: identities[i], frames });
    const credentials = {
      config,
      keyrings: createKeyrings(config),
      roster: rosterOf(config.members),
      run: filled(run),
    };
    const draws = [nonce, exchange];
    return new Handshake(credentials, i === 0 ? "b" : undefined, () => filled(draws.shift()));
  });
  a.receive(b.hello);
  const { reply } = b.receive(a.hello);
  const { session } = a.receive(reply);
  return {
    hellos: [a.hello, b.hello],
    proofs: [session.lastWord, reply],
    framings: [session.framing, b.receive(session.lastWord).session.framing],
  };
}
