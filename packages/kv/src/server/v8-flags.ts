import { constants, PerformanceObserver } from "node:perf_hooks";
import { getHeapStatistics, setFlagsFromString } from "node:v8";

const BUDGET_FLAG = "--interrupt-budget";
/** An eighth of V8's own. With less, compiling what runs only a few times takes more than it saves. */
const BUDGET = 8000;

const GROWTH_FLAG = "--heap-growing-percent";
const LEAST_PERCENT = 50;
/** V8 counts buffers as growth. With much less room than this, large values cause a full collection for every block. */
const ROOM_BYTES = 64 * 1024 * 1024;

/** Tunes V8 for a replica. It is for a process that is all ours, and yields to the user's flags. */
export function tuneV8(): void {
  if ("Deno" in globalThis) return;
  if (!wasGiven(BUDGET_FLAG)) optimizeSooner();
  if (!wasGiven(GROWTH_FLAG)) limitHeapGrowth();
}

function wasGiven(flag: string): boolean {
  return process.execArgv.some((given) => given.replaceAll("_", "-").startsWith(flag));
}

/**
 * Most of a replica's code runs once for each block, so Node 20 would optimize it only after thousands of blocks. Later
 * versions count differently, and do not have this flag.
 */
function optimizeSooner(): void {
  if (process.versions.node.startsWith("20.")) setFlagsFromString(`${BUDGET_FLAG}=${BUDGET}`);
}

/**
 * Where memory is plentiful, V8 lets garbage pile up to several times the live heap. This has it collect once the heap
 * has grown by half, or by `ROOM_BYTES` if that is more.
 */
function limitHeapGrowth(): void {
  setGrowth();
  new PerformanceObserver((list) => {
    const entries: readonly { readonly name: string; readonly detail?: { readonly kind: number } }[] =
      list.getEntries();
    if (entries.some(({ detail }) => detail?.kind === constants.NODE_PERFORMANCE_GC_MAJOR)) setGrowth();
  }).observe({ type: "gc" });
}

function setGrowth(): void {
  const percent = Math.round((100 * ROOM_BYTES) / getHeapStatistics().used_heap_size);
  setFlagsFromString(`${GROWTH_FLAG}=${Math.max(LEAST_PERCENT, percent)}`);
}
