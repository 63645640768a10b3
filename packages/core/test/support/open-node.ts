import { openNode } from "../../../../test/harness/core/open-node.mjs";
import { publicApiOf } from "../../src/node/create-node.js";
import { configure } from "../../src/node/options.js";
import { NodeRuntime } from "../../src/node/runtime.js";

/** `openNode` on the source. */
export function createOpenNode(options) {
  return openNode({ configure, NodeRuntime, publicApiOf }, options);
}
