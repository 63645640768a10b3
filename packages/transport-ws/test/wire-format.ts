// A second implementation of docs/internals/wire-format.md, without I/O. It imports nothing of ours and no CBOR library, so the
// tests that use it hold the document and the mesh together.
import { createCipheriv, createDecipheriv, createHash, createHmac } from "node:crypto";
import nacl from "tweetnacl";

export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const sha256 = (...parts) =>
  createHash("sha256")
    .update(join(...parts))
    .digest();
const hmac = (key, message) => createHmac("sha256", key).update(message).digest();

function head(major, argument) {
  if (argument < 24) return Buffer.of(major * 32 + argument);
  const power = [2 ** 8, 2 ** 16, 2 ** 32].findIndex((limit) => argument < limit);
  const bytes = Buffer.alloc(1 + 2 ** power, major * 32 + 24 + power);
  bytes.writeUIntBE(argument, 1, 2 ** power);
  return bytes;
}

export function cbor(value) {
  if (value === null || typeof value === "boolean") return Buffer.of(0xf4 + [false, true, null].indexOf(value));
  if (Number.isInteger(value) && value >= -(2 ** 32) && value < 2 ** 32) {
    return value < 0 ? head(1, -1 - value) : head(0, value);
  }
  if (typeof value === "number") {
    const bytes = Buffer.alloc(9, 0xfb);
    bytes.writeDoubleBE(value, 1);
    return bytes;
  }
  if (value instanceof Uint8Array) return join(head(2, value.length), value);
  if (typeof value === "string") return join(head(3, Buffer.byteLength(value)), value);
  if (Array.isArray(value)) return Buffer.concat([head(4, value.length), ...value.map(cbor)]);
  const entries = Object.entries(value).map((entry) => entry.map(cbor));
  return Buffer.concat([head(5, entries.length), ...entries.sort(([a], [b]) => Buffer.compare(a, b)).flat()]);
}

/** The values that valid bytes hold, one after another. */
export function readAll(source) {
  const bytes = Buffer.from(source);
  let at = 0;
  const take = (length) => {
    at += length;
    return bytes.subarray(at - length, at);
  };
  function item() {
    const [first] = take(1);
    if (first === 0xfb) return take(8).readDoubleBE();
    if (first >= 0xf4) return [false, true, null][first - 0xf4];
    const size = 2 ** ((first % 32) - 24);
    const argument = first % 32 < 24 ? first % 32 : take(size).readUIntBE(0, size);
    const list = (read) => Array.from({ length: argument }, read);
    return [
      () => argument,
      () => -1 - argument,
      () => take(argument),
      () => take(argument).toString(),
      () => list(item),
      () => Object.fromEntries(list(() => [item(), item()])),
    ][first >> 5]();
  }
  const values = [];
  while (at < bytes.length) values.push(item());
  return values;
}

export const bodyOf = (...messages) => join(...messages.map((message) => cbor([0, message])));

/** The records that carry a long message, one for each piece. */
export function piecesOf(encoded, stream = 0, size = 2 ** 16) {
  return Array.from({ length: Math.ceil(encoded.length / size) }, (_, i) =>
    cbor([1, [stream, encoded.length, i * size, encoded.subarray(i * size, (i + 1) * size)]]),
  );
}

/** The member `name`, whose private key is `seed`. `keys` maps each member's name to its public key. */
export function member(cluster, keys, name, seed) {
  const sorted = [...keys].sort(([a], [b]) => Buffer.compare(Buffer.from(a), Buffer.from(b)));
  const clusterId = sha256("nic/cluster\0", cbor([cluster, sorted]));
  const roster = join(...sorted.flat().map((part) => sha256(part).subarray(0, 4)));
  const { secretKey } = nacl.sign.keyPair.fromSeed(seed);
  const signed = (purpose, message) => join(`nic/${purpose}\0`, clusterId, message);
  const sign = (purpose, message) => nacl.sign.detached(signed(purpose, message), secretKey);
  function verify(signer, purpose, message, signature) {
    if (!nacl.sign.detached.verify(signed(purpose, message), signature, keys.get(signer))) {
      throw new Error(`The ${purpose} is badly signed.`);
    }
  }

  /** `exchangeKey` is a private X25519 key, which asks for sealed frames. */
  const hello = (fields, exchangeKey) =>
    cbor({
      version: 1,
      cluster,
      clusterId,
      roster,
      name,
      key: keys.get(name),
      frames: exchangeKey ? "sealed" : "signed",
      ...(exchangeKey && { share: nacl.scalarMult.base(exchangeKey) }),
      maxDelayMs: 200,
      maxMessageBytes: 2 ** 24,
      settings: {},
      ...fields,
    });

  /** What follows from two hellos, the dialler's first. */
  function session(hellos, peer, exchangeKey) {
    const transcript = sha256("nic/transcript\0", cbor(hellos));
    const [lane, theirLane] = [name, peer].map((sender) => sha256("nic/lane\0", transcript, sender));
    const { share } = hellos.map((bytes) => readAll(bytes)[0]).find((each) => each.name === peer) ?? {};
    const secret = exchangeKey && share && nacl.scalarMult(exchangeKey, share);
    const cipher = (create, id, counter) =>
      create("chacha20-poly1305", hmac(hmac(id, secret), "nic/seal\x01"), join(Buffer.alloc(4), counter), {
        authTagLength: 16,
      });

    return {
      lane,
      theirLane,
      proof: (purpose = "handshake") => cbor({ proof: sign(purpose, lane) }),
      checkProof: (bytes) => verify(peer, "handshake", theirLane, readAll(bytes)[0].proof),
      wrap(sequence, body, { stamps = [[lane, sequence]] } = {}) {
        if (!secret) return cbor([stamps, body, sign("frame", cbor([stamps, sha256(body)]))]);
        const counter = Buffer.alloc(8);
        counter.writeBigUInt64BE(BigInt(sequence));
        const sealer = cipher(createCipheriv, lane, counter);
        return join(counter, sealer.update(body), sealer.final(), sealer.getAuthTag());
      },
      open(frame) {
        if (secret) {
          const opener = cipher(createDecipheriv, theirLane, frame.subarray(0, 8));
          opener.setAuthTag(frame.subarray(-16));
          const body = join(opener.update(frame.subarray(8, -16)), opener.final());
          return { sequence: Number(frame.readBigUInt64BE()), records: readAll(body) };
        }
        const [[stamps, body, signature]] = readAll(frame);
        verify(peer, "frame", cbor([stamps, sha256(body)]), signature);
        return { sequence: stamps.find(([id]) => id.equals(theirLane))[1], records: readAll(body) };
      },
    };
  }

  return { clusterId, sign, hello, session };
}
