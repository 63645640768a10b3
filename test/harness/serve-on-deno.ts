import { join } from "node:path";
import { DENO, DENO_ENVIRONMENT } from "./deno.mjs";
import { blocksOf } from "./pages.js";
import { BIN, ROOT, type Sandbox } from "./sandbox.js";

/** A flag and, if it has a list, one item of it. */
export type Permission = readonly [flag: string, item?: string];

/** What docs/guides/runtimes.md gives a replica. */
export const PERMISSIONS: Permission[] = blocksOf("docs/guides/runtimes.md", "sh")[0]
  .split("node_modules/.bin/nic-kv")[0]
  .split(/\s+/)
  .filter((word) => word.startsWith("--"))
  .map((word) => word.split("="))
  .flatMap(([flag, list]) => list?.split(",").map((item): Permission => [flag, item]) ?? [[flag]]);

export const startDeno = (box: Sandbox, args: string[]) => box.launch(DENO, ["run", ...args], ROOT, DENO_ENVIRONMENT);

/** Starts `nic-kv` on Deno. `places` says what stands, in this test, for each address and path of the page. */
export function serveOnDeno(box: Sandbox, args: string[], places: Record<string, string>, permissions = PERMISSIONS) {
  const lists = new Map<string, string[]>();
  for (const [flag, item] of permissions) {
    // In a checkout our own packages lie beside node_modules, and not in it.
    const ours = flag === "--allow-read" ? [join(ROOT, "packages")] : [];
    const items = item === "node_modules" ? [join(ROOT, item), ...ours] : item ? [places[item] ?? item] : [];
    lists.set(flag, [...(lists.get(flag) ?? []), ...items]);
  }
  const flags = [...lists].map(([flag, items]) => (items.length > 0 ? `${flag}=${items.join(",")}` : flag));
  return startDeno(box, [...flags, BIN, ...args]);
}
