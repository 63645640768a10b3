import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { onTestFinished } from "vitest";
import WebSocket from "ws";
import { portOf, until } from "./cluster.js";
import { bodyOf, member } from "./wire-format.js";

const keyBytes = (text) => Buffer.from(text.slice(11, 75), "hex");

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
export function mockPeer(plan, name, { cluster = "test", secretKey = plan.identities[name].secretKey, frames } = {}) {
  const keys = new Map(plan.members.map((each) => [each.name, keyBytes(each.publicKey)]));
  const self = member(cluster, keys, name, keyBytes(secretKey));
  const run = randomBytes(32);
  const hello = (changes = {}, exchangeKey = undefined) =>
    self.hello({ run, nonce: randomBytes(32), ...changes }, exchangeKey);

  /** Dials and exchanges hellos. */
  async function greet(mesh, changes = {}) {
    const call = await callMesh(mesh);
    const exchangeKey = frames === "sealed" ? randomBytes(32) : undefined;
    const ours = hello(changes, exchangeKey);
    call.socket.send(ours);
    const theirs = await call.next();
    const session = self.session([ours, theirs], mesh.self, exchangeKey);
    let sequence = 0;
    const frame = (body, options = {}) => session.wrap(sequence++, body, options);

    return {
      ...call,
      ...session,
      hello: ours,
      theirHello: theirs,
      frame,
      say: (...messages) => call.socket.send(frame(bodyOf(...messages))),
      readProof: async () => session.checkProof(await call.next()),
      async readFrame() {
        const bytes = await call.next();
        const { sequence, records } = session.open(bytes);
        const contents = (wanted) => records.filter(([kind]) => kind === wanted).map(([, content]) => content);
        return { bytes, sequence, messages: contents(0), pieces: contents(1), receipts: contents(2) };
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

  return { sign: self.sign, hello, greet, link };
}
