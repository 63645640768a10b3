import { readFileSync } from "node:fs";
import { createCluster } from "../../src/config/cluster-directory.js";

/** Writes a cluster of the members a, b, ... into `folder` of the sandbox, and gives each one's options for `openKv`. */
export function clusterIn(box, folder: string, { size = 1, firstPort = 0, ...plan } = {}) {
  const names = [..."abcd"].slice(0, size);
  const members = names.map((name, i) => ({ name, address: `127.0.0.1:${box.port(firstPort + i)}` }));
  createCluster(box.path(folder), { prefix: "test-", members, ...plan });
  const cluster = box.path(folder, "cluster.json");
  return {
    options: names.map((name) => ({ cluster, key: box.path(folder, `${name}.key`), data: box.path(folder, name) })),
    path: (file: string) => box.path(folder, file),
    text: (file: string) => readFileSync(box.path(folder, file), "utf8"),
  };
}

/** The code that a call rejects with, or "resolved". */
export const codeOf = (call: Promise<unknown>) =>
  call.then(
    () => "resolved",
    (error) => error.code,
  );
