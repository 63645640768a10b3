// Helpers that our own packages share. This entry point is not public: it changes without notice.

export { measure } from "../value/measure.js";
export { isBytes, isPlainRecord } from "../value/realms.js";
export { checkWith, isStandardSchema } from "../value/standard-schema.js";
export { copyValue } from "../value/value.js";
export { type Abortable, createAbortable, type Waiter } from "./abortable.js";
export { type Address, formatAddress, MAX_PORT, parseAddress } from "./address.js";
export { keepAccepting } from "./keep-accepting.js";
export { LinkDiagnosis } from "./link-diagnosis.js";
export { Listeners } from "./listeners.js";
export { withNodeDefaults } from "./node-defaults.js";
export { listOf, parseWithIssues, tryParse, withMethods } from "./parse.js";
export { TokenBucket } from "./token-bucket.js";
