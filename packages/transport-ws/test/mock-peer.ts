// A second implementation of docs/wire-format.md. It shares no code with src, so the tests that use it also hold the
// document and the mesh together.
import { createHash, randomBytes } from "node:crypto";
import { once } from "node:events";
import { encodeValue } from "@nic/core";
import { Decoder } from "cbor-x";
import nacl from "tweetnacl";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { portOf, until } from "./cluster.js";

const decoder = new Decoder({ useRecords: false });
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const sha256 = (...parts) =>
  createHash("sha256")
    .update(join(...parts))
    .digest();
const keyBytes = (text) => Buffer.from(text.slice(11, 75), "hex");

export const bodyOf = (...messages) => join(...messages.map((message) => encodeValue([0, message])));

/** A WebSocket to a mesh of this test, with everything that arrives on it. */
export async function callMesh(mesh) {
  const socket = new WebSocket(`ws://127.0.0.1:${portOf(mesh)}`);
  const inbox = [];
  socket.on("message", (data) => inbox.push(data));
  socket.on("error", () => {});
  onTestFinished(() => socket.terminate());
  const closed = new Promise((resolve) => socket.on("close", resolve));
  await once(socket, "open");
  const next = async () => (await until(() => inbox.length > 0)) && inbox.shift();
  return { socket, inbox, closed, next };
}

/** Plays the member `name` of a planned cluster. */
export function mockPeer(plan, name, { cluster = "test", secretKey = plan.identities[name].secretKey } = {}) {
  const keys = new Map(plan.members.map((member) => [member.name, keyBytes(member.publicKey)]));
  const clusterId = sha256("nic/cluster\0", encodeValue([cluster, [...keys].sort(([a], [b]) => (a < b ? -1 : 1))]));
  const pair = nacl.sign.keyPair.fromSeed(keyBytes(secretKey));
  const run = randomBytes(32);
  const signed = (purpose, message) => join(`nic/${purpose}\0`, clusterId, message);
  const sign = (purpose, message) => nacl.sign.detached(signed(purpose, message), pair.secretKey);
  const verify = (member, purpose, message, signature) =>
    nacl.sign.detached.verify(signed(purpose, message), signature, keys.get(member));

  const hello = (changes = {}) =>
    encodeValue({
      version: 1,
      cluster,
      clusterId,
      name,
      key: keys.get(name),
      frames: "signed",
      maxMessageBytes: 2 ** 24,
      settings: {},
      run,
      nonce: randomBytes(32),
      ...changes,
    });

  /** Dials and exchanges hellos. */
  async function greet(mesh, changes = {}) {
    const call = await callMesh(mesh);
    const ours = hello(changes);
    call.socket.send(ours);
    const transcript = sha256("nic/transcript\0", encodeValue([ours, await call.next()]));
    const [lane, theirLane] = [name, mesh.self].map((sender) => sha256("nic/lane\0", transcript, sender));
    let sequence = 0;

    function frame(body, { stamps = [[lane, sequence++]], purpose = "frame" } = {}) {
      return encodeValue([stamps, body, sign(purpose, encodeValue([stamps, sha256(body)]))]);
    }

    return {
      ...call,
      hello: ours,
      lane,
      theirLane,
      frame,
      proof: (purpose = "handshake") => encodeValue({ proof: sign(purpose, lane) }),
      say: (...messages) => call.socket.send(frame(bodyOf(...messages))),
      async readProof() {
        const { proof } = decoder.decode(await call.next());
        if (!verify(mesh.self, "handshake", theirLane, proof)) throw new Error("The mesh's proof is wrong.");
      },
      async readFrame() {
        const bytes = await call.next();
        const [stamps, body, signature] = decoder.decode(bytes);
        if (!verify(mesh.self, "frame", encodeValue([stamps, sha256(body)]), signature)) {
          throw new Error("The mesh's frame is badly signed.");
        }
        return { bytes, stamps, messages: decoder.decodeMultiple(body).map(([, message]) => message) };
      },
    };
  }

  /** Dials and completes the handshake. */
  async function link(mesh, changes = {}) {
    const session = await greet(mesh, changes);
    session.socket.send(session.proof());
    await session.readProof();
    await until(() => mesh.status().peers.find((peer) => peer.name === name).connected);
    return session;
  }

  return { clusterId, sign, hello, greet, link };
}
