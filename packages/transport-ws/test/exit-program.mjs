// Closes meshes that hold every kind of socket and timer. With so large a d, whatever is forgotten lasts for hours.
import { once } from "node:events";
import { createServer } from "node:http";
import { connect, createServer as createTcpServer } from "node:net";
import { createMesh, generateIdentity } from "../dist/index.js";

async function bind(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  return `127.0.0.1:${server.address().port}`;
}

// The program's own sockets never end a connection, and never keep it running.
const hold = (socket) => socket.on("error", () => {}).unref();
const application = createServer();
const mute = createTcpServer({ allowHalfOpen: true }, hold);
const unanswered = once(mute, "connection");
const addresses = [`ws://${await bind(application)}/nic`, undefined, await bind(mute)];
const identities = addresses.map(() => generateIdentity());
const members = addresses.map((address, i) => ({ name: `m${i}`, address, publicKey: identities[i].publicKey }));
const options = { cluster: "exit", members, maxDelayMs: 1e7, frames: "sealed" };
const attached = await createMesh({ ...options, identity: identities[0], listen: { server: application } });
const bound = await createMesh({ ...options, identity: identities[1], listen: "127.0.0.1:0" });

await new Promise((up) => bound.subscribe({ message() {}, up }));
const stranger = connect({
  host: "127.0.0.1",
  port: Number(bound.status().listening.split(":")[1]),
  allowHalfOpen: true,
});
await Promise.all([once(stranger, "connect"), unanswered]);
hold(stranger);
bound.send("m0", new Uint8Array(2 ** 22));
bound.send("m0", "short");
await new Promise((message) => attached.subscribe({ message }));

await Promise.all([attached.close(), bound.close()]);
application.close();
mute.unref();
console.log("closed");
