import { constants, PerformanceObserver } from "node:perf_hooks";
import { getHeapStatistics, setFlagsFromString } from "node:v8";

const FLAG = "--heap-growing-percent";
const LEAST_PERCENT = 50;
/** V8 counts buffers as growth. With much less room than this, large values cause a full collection for every block. */
const ROOM_BYTES = 64 * 1024 * 1024;

/**
 * Where memory is plentiful, V8 lets garbage pile up to several times the live heap. This has it collect once the heap
 * has grown by half, or by `ROOM_BYTES` if that is more. It is for a process that is all ours, and yields to the user's
 * flag.
 */
export function limitHeapGrowth(): void {
  if ("Deno" in globalThis || process.execArgv.some((given) => given.replaceAll("_", "-").startsWith(FLAG))) return;
  setGrowth();
  new PerformanceObserver((list) => {
    const entries: readonly { readonly name: string; readonly detail?: { readonly kind: number } }[] =
      list.getEntries();
    if (entries.some(({ detail }) => detail?.kind === constants.NODE_PERFORMANCE_GC_MAJOR)) setGrowth();
  }).observe({ type: "gc" });
}

function setGrowth(): void {
  const percent = Math.round((100 * ROOM_BYTES) / getHeapStatistics().used_heap_size);
  setFlagsFromString(`${FLAG}=${Math.max(LEAST_PERCENT, percent)}`);
}
