// One of four nodes. The first initiates one decision after another, and reports the median.
import { createNode, multiValued, systemClock } from "@nic/core";
import { createMesh } from "@nic/transport-ws";
import { closedLoop } from "./load.mjs";

const { self, ports, identities, frames, timing } = JSON.parse(process.argv[2]);
const members = identities.map(({ publicKey }, i) => ({ name: `n${i}`, address: `127.0.0.1:${ports[i]}`, publicKey }));
const transport = await createMesh({ cluster: "bench", members, identity: identities[self], frames });
const node = createNode({ clock: systemClock(), transport, protocol: multiValued() });

if (self === 0) {
  await node.ready();
  const decide = async (i) => {
    const subject = String(i).padEnd(100);
    if ((await node.initiate(subject)).value !== subject) throw new Error("The decision was another value.");
  };
  console.log((await closedLoop([decide], timing)).medianMs);
}
