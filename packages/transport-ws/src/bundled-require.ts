// Import this before a CommonJS dependency. In an ES module that esbuild has bundled, their calls of `require` for
// Node's own modules throw, unless there is a global `require` by then. It stays, because @nic/kv loads
// more of them on demand. Anywhere else this file does nothing.
import { createRequire } from "node:module";

function hasBrokenRequire(): boolean {
  // A bundler rewrites both uses of the name to its stand-in. An ES module that is not bundled has none.
  if (typeof require !== "function") return false;
  try {
    require("node:util");
    return false;
  } catch {
    return true;
  }
}

if (hasBrokenRequire()) {
  const value = createRequire(import.meta.url);
  Object.defineProperty(globalThis, "require", { value, writable: true, configurable: true });
}
