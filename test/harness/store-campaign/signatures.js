import crypto, { createHash } from "node:crypto";
import { syncBuiltinESMExports } from "node:module";
import { encodeValue } from "@nic/core";
import { digestOf } from "../../../packages/kv/src/api/commands.js";
import { newNonce } from "../../../packages/kv/src/api/older-clients.js";

// Like the simulator's keyring, these signatures are quick and have no secret. Nobody here signs with another's key.

const mark = (publicKey, statement, content) =>
  createHash("sha512")
    .update(encodeValue([publicKey, statement, content]))
    .digest();

/** Stands in for a cluster's `Signatures`. */
export const signatures = {
  verify: (publicKey, statement, content, signature) => mark(publicKey, statement, content).equals(signature),
  isFounder: (name, publicKey) => name === publicKey,
};

export function signerOf(publicKey) {
  return { publicKey, sign: (statement, content) => new Uint8Array(mark(publicKey, statement, content)) };
}

export function clientCalled(name) {
  return { name, ...signerOf(`nic_public_${createHash("sha512").update(name).digest("hex").slice(0, 72)}`) };
}

/** The command in which `client` asks for `write`. A run is too short for any answer to leave the window. */
export function signedWrite(client, write) {
  const request = { client: client.publicKey, nonce: newNonce(), since: 0, writes: [write] };
  return { op: "write", request, signature: client.sign("write", digestOf("write", request)) };
}

/** Runs `work` with nonces that count up. They get into blocks, so random ones would keep a seed from being replayed. */
export async function withCountedNonces(work) {
  const { randomUUID } = crypto;
  let count = 0;
  crypto.randomUUID = () => `${++count}`.padStart(36, "0");
  syncBuiltinESMExports();
  try {
    return await work();
  } finally {
    crypto.randomUUID = randomUUID;
    syncBuiltinESMExports();
  }
}
