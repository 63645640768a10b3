// Helpers that our own packages share. This entry point is not public: it changes without notice.
export { listOf, tryParse } from "./parse.js";
