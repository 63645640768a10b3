// So that our declarations compile in a project whose own `lib` has no disposables.
/// <reference lib="esnext.disposable" preserve="true" />
export type { KeyEntry } from "../api/outcomes.js";
export type { PeerReport, StatusReport } from "../api/status.js";
export type * from "./api.js";
export { createClient } from "./client.js";
export { ClientError, type ClientErrorCode } from "./errors.js";
