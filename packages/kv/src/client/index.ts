// So that our declarations compile in a project whose own `lib` has no disposables.
/// <reference lib="esnext.disposable" preserve="true" />
export type { Change, Entry, OperationResult } from "../api/outcomes.js";
export type { Client, ClientOptions, Condition, Operation, Page, Transaction, TransactionResult } from "./api.js";
export { createClient } from "./client.js";
export { ClientError, type ClientErrorCode } from "./errors.js";
