import { transportContract } from "@nic/sim";
import { describe, test } from "vitest";
import { startCluster } from "./cluster.js";

async function connect(members, frames) {
  const { nodes } = await startCluster(members, { frames });
  return {
    transports: nodes.map(({ mesh }) => mesh),
    stop: (name) => nodes[members.indexOf(name)].stop(),
    close: () => Promise.all(nodes.map(({ stop }) => stop())),
  };
}

describe.each(["signed", "sealed"])("%s", (frames) => {
  for (const { name, run } of transportContract((members) => connect(members, frames))) test(name, run);
});
