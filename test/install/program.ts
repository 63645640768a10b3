// A user's program. It is compiled and run outside the checkout, against each installation, and uses every entry point.
import { createNode, multiValued, NicError, phaseKing } from "@nic/core";
import { coinKeyFromSeed } from "@nic/core/randomized";
import * as earlier from "@nic/examples/client";
import { type Client, createClient } from "@nic/kv/client";
import { createReplica } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { createSimulation } from "@nic/sim";
import { createMesh, generateIdentity } from "@nic/transport-ws";
import { openMesh } from "@nic/transport-ws/files";

const voting = createSimulation({ seed: 1 });
const nodes = voting.members.map((name) => {
  const { clock, transport } = voting.start(name);
  return createNode({ clock, transport, protocol: phaseKing() });
});
const { value } = await voting.settle(nodes[0].initiate(true));
const decided: boolean = value;
// @ts-expect-error If the declarations were missing or `any`, a boolean would pass for a string.
value satisfies string;
// @ts-expect-error The same for arguments.
() => multiValued("no such option");

const logging = createSimulation({ seed: 2 });
const machine = { apply: (command: unknown) => `applied ${command}` };
const replicas = await logging.settle(
  Promise.all(
    logging.members.map((name) => {
      const { clock, transport, keyring, storage } = logging.start(name);
      return createReplica({ clock, transport, keyring, storage, machine });
    }),
  ),
);
const applied: string = await logging.settle(replicas[0].submit("this"));

const storage = await openLmdbStorage("data");
await storage.write([[Uint8Array.of(1), Uint8Array.of(42)]]);
const stored = storage.get(Uint8Array.of(1))?.[0];
await storage.close();

const identity = generateIdentity();
const members = [{ name: "alone", address: "127.0.0.1:1", publicKey: identity.publicKey }];
const mesh = await createMesh({ cluster: "installed", members, identity, listen: "127.0.0.1:0" });
await mesh.close();
// With a second copy of the core, the mesh's errors would be of another class.
const oneCore = await createMesh({ cluster: "", members, identity }).catch((error) => error instanceof NicError);
// A mesh brings the clock and the keyring.
async () => createReplica({ transport: await openMesh({ cluster: "cluster.json", key: "a.key" }), storage, machine });
// @ts-expect-error The key file is not optional.
() => openMesh({ cluster: "cluster.json" });

const client = createClient({ endpoints: ["127.0.0.1:1"] });
// @ts-expect-error A value is bytes, and would pass for text if the client's declarations were `any`.
async () => (await client.get("key"))?.value satisfies string | undefined;
client.close();
const earlierClient: earlier.Client = earlier.createClient({ endpoints: ["127.0.0.1:1"] }) satisfies Client;
// @ts-expect-error The same under the client's earlier name.
async () => (await earlierClient.get("key"))?.value satisfies string | undefined;
earlierClient.close();
const oneClient = earlier.createClient === createClient;

const coinKeyBytes = coinKeyFromSeed(new Uint8Array(32)).publicKey.length;
console.log(JSON.stringify({ decided, applied, stored, self: mesh.self, oneCore, oneClient, coinKeyBytes }));
