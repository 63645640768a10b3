import { Buffer } from "node:buffer";

/** The options of `launch` under which a member's disk is a copy. */
export const asCopy = { change: ({ storage }) => ({ storage: { ...storage, place: "elsewhere" } }) };

/** Notes what `name` has on disk. The function that it returns stops that member, and brings that back in place. */
export function snapshotOf(cluster, name) {
  const entries = [...cluster.checker.disks[name]].map(([key, value]) => [Buffer.from(key, "latin1"), value]);
  return () => {
    cluster.crash(name);
    return cluster.tamper(name, (all) => [...all.map(([key]) => [key, undefined]), ...entries]);
  };
}

/** The heights at which `name` votes from now on. */
export function votesOf(cluster, name) {
  const heights = new Set();
  cluster.on("log", ({ type, height }, { from }) => void (type === "vote" && from === name && heights.add(height)));
  return heights;
}
