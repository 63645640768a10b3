// What an operator's tool or a client needs of the members. This entry point loads no replica and no storage.

export type { Member } from "@nic/core";
export type { Approval, Change, Configuration, Handover, Verifier } from "./api.js";
export { approve, verifyApproval } from "./approval.js";
export { nextConfiguration } from "./configuration.js";
export { verifyChain } from "./handover.js";
