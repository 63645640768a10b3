import { multiValued } from "@nic/core";
import { createSimulation } from "@nic/sim";
import { configure } from "../../src/node/options.js";
import { d } from "./cluster.js";

/** The internal timeouts and limits of a test cluster, for schedules that aim at their edges. */
export function configOf({ members = 4, ...options } = {}) {
  const { clock, transport } = createSimulation({ seed: 0, members }).start("n0");
  return configure({ clock, transport, protocol: multiValued(), maxDelayMs: d, ...options });
}
