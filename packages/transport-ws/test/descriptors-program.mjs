// A member that uses up its descriptors, and frees them at the first line of input. It echoes what it is sent.
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { createMesh } from "../dist/index.js";

// Half a second after it starts, Deno sets up its signals if nothing has yet, and panics if it has no descriptor then.
process.on("SIGTERM", () => process.exit(1));
const orders = createInterface({ input: process.stdin });
const server = process.argv[3] === "shared" ? createServer().listen(0, "127.0.0.1") : undefined;
if (server) await once(server, "listening");
const mesh = await createMesh({ ...JSON.parse(process.argv[2]), listen: server ? { server } : "127.0.0.1:0" });
const port = server?.address().port ?? Number(mesh.status().listening.split(":")[1]);
mesh.subscribe({ message: (from, message) => mesh.send(from, message) });
const held = [];
let failure;
function takeAll() {
  try {
    while (held.length < 1000) held.push(openSync("/dev/null"));
  } catch (error) {
    failure = error.code ?? error.message;
  }
}

takeAll();
console.log(JSON.stringify({ port, failure }));
let isStarved = true;
void once(orders, "line").then(() => {
  isStarved = false;
});
// A call that fails gives its descriptor back.
for (let said; isStarved; await sleep(1)) {
  takeAll();
  const [{ problem }] = mesh.status().peers;
  if (problem !== said) console.log(problem);
  said = problem;
}
for (const descriptor of held) closeSync(descriptor);
await once(orders, "close");
await mesh.close();
server?.close();
