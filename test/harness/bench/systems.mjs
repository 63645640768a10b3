import { withEtcd } from "./etcd.mjs";
import { withNicKv } from "./nic-kv.mjs";

/** The columns of the comparison. */
export const SYSTEMS = [
  { name: "etcd", title: "etcd", colour: "#8a94a0" },
  { name: "default-signed", title: "default, signed", colour: "#2f6fde", fastPath: false, frames: "signed" },
  { name: "default-sealed", title: "default, sealed", colour: "#86aef2", fastPath: false, frames: "sealed" },
  { name: "fast-path-signed", title: "fastPath, signed", colour: "#14805f", fastPath: true, frames: "signed" },
  { name: "fast-path-sealed", title: "fastPath, sealed", colour: "#5cc7a7", fastPath: true, frames: "sealed" },
];

/**
 * Gives `use` a new cluster of the system. Both kinds have `processes`, and these methods:
 * - `recover()` restarts what was killed, and waits until the cluster is whole. It resolves with the index of the
 *   proposer or leader, or with `undefined` if the system has none.
 * - `write(load, timing, member?)` and `read(timing, member)` run a closed loop.
 * - `put(member, signal)` makes one write.
 */
export function withSystem({ name, fastPath, frames }, use) {
  return name === "etcd" ? withEtcd(use) : withNicKv({ fastPath, frames }, use);
}
