// So that our declarations compile in a project whose own `lib` has no disposables.
/// <reference lib="esnext.disposable" preserve="true" />
export * from "./client/index.js";
export type * from "./embedded/api.js";
export { openKv } from "./embedded/open-kv.js";
