// The built packages, as the scripts use them.
export * from "../../packages/core/dist/index.js";
export { labelId, runIdOf } from "../../packages/core/dist/initiation/label.js";
export { publicApiOf } from "../../packages/core/dist/node/create-node.js";
export { configure } from "../../packages/core/dist/node/options.js";
export { NodeRuntime } from "../../packages/core/dist/node/runtime.js";
export * from "../../packages/sim/dist/index.js";
