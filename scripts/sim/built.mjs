// The built packages, as the scripts here use them.
export * from "../../packages/core/dist/index.js";
export { labelId, runIdOf } from "../../packages/core/dist/initiation/label.js";
export { faceOf } from "../../packages/core/dist/node/create-node.js";
export { Member } from "../../packages/core/dist/node/member.js";
export { configure } from "../../packages/core/dist/node/options.js";
export * from "../../packages/sim/dist/index.js";
