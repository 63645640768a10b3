// One of four processes that do nothing but all-to-all steps on ws. The first reports the median of six steps.
import { createPrivateKey, createPublicKey, sign, verify } from "node:crypto";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket, { WebSocketServer } from "ws";
import { closedLoop } from "./load.mjs";

const { self, ports, signed, timing } = JSON.parse(process.argv[2]);
// A key of all zeros, in PKCS #8. It costs the same as any other.
const der = Buffer.from("302e020100300506032b657004220420".padEnd(96, "0"), "hex");
const secretKey = createPrivateKey({ key: der, format: "der", type: "pkcs8" });
const publicKey = createPublicKey(secretKey);
const body = Buffer.alloc(200);

/** Each peer's socket, and how many frames it has brought. */
const links = [];
let [steps, onSixth] = [0, () => {}];

function advance() {
  while (links.length === ports.length - 1 && links.every(({ frames }) => frames >= steps)) {
    if (steps++ % 6 === 0) onSixth();
    for (const { socket } of links) socket.send(signed ? Buffer.concat([body, sign(null, body, secretKey)]) : body);
  }
}

function adopt(socket) {
  const link = { socket, frames: 0 };
  links.push(link);
  socket.on("message", (frame) => {
    const [content, signature] = [frame.subarray(0, body.length), frame.subarray(body.length)];
    if (signed && !verify(null, content, publicKey, signature)) throw new Error("A signature does not hold.");
    link.frames++;
    advance();
  });
  advance();
}

new WebSocketServer({ host: "127.0.0.1", port: ports[self] }).on("connection", adopt);
for (const port of ports.slice(0, self)) {
  for (let tries = 0; ; tries++) {
    const socket = new WebSocket(`ws://127.0.0.1:${port}`).once("open", () => adopt(socket));
    if (await once(socket, "open").catch((error) => (tries < 200 ? sleep(50) : Promise.reject(error)))) break;
  }
}

if (self === 0) {
  const sixSteps = () =>
    new Promise((resolve) => {
      onSixth = resolve;
    });
  await sixSteps();
  console.log((await closedLoop([sixSteps], timing)).medianMs);
}
