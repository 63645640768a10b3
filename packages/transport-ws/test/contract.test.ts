import { transportContract } from "@nic/sim";
import { test } from "vitest";
import { startCluster } from "./cluster.js";

async function connect(members) {
  const { nodes } = await startCluster(members);
  return {
    transports: nodes.map(({ mesh }) => mesh),
    stop: (name) => nodes[members.indexOf(name)].stop(),
    close: () => Promise.all(nodes.map(({ stop }) => stop())),
  };
}

for (const { name, run } of transportContract(connect)) test(name, run);
