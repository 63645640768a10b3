// Opens one of everything, and closes it at the end of standard input. Nothing here ends the process.
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { createNode, multiplex, multiValued, systemClock } from "@nic/core";
import { createReplica } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { createMesh, generateIdentity } from "@nic/transport-ws";

const { directory, addresses } = JSON.parse(process.argv[2]);
const identities = addresses.map(() => generateIdentity());
const members = addresses.map((address, i) => ({ name: `n${i}`, address, publicKey: identities[i].publicKey }));
const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === "Timeout").length;

// Two of four have no quorum, so every call below is still waiting when it is closed.
const running = await Promise.all(
  identities.slice(0, 2).map(async (identity, i) => {
    const mesh = await createMesh({ cluster: "closing", members, identity });
    const channels = multiplex(mesh);
    const clock = systemClock();
    const node = createNode({ clock, transport: channels.channel("node"), protocol: multiValued() });
    const storage = await openLmdbStorage(join(directory, `n${i}`));
    const transport = channels.channel("log");
    const replica = await createReplica({ clock, transport, keyring: mesh.keyring, storage, machine: { apply() {} } });
    const calls = Promise.allSettled([node.initiate("anyone?"), replica.submit("anyone?")]);
    await new Promise((up) => (mesh.status().peers[0].connected ? up() : mesh.subscribe({ message() {}, up })));
    return { mesh, node, replica, calls };
  }),
);
console.log("open");
await text(process.stdin);

const before = timers();
for (const { mesh, node, replica, calls } of running) {
  node.close();
  await replica.close();
  await mesh.close();
  await calls;
}
console.log(JSON.stringify({ before, after: timers() }));
