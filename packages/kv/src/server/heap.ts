import { setFlagsFromString } from "node:v8";

const FLAG = "--heap-growing-percent";

/**
 * Where memory is plentiful, V8 lets garbage pile up to several times the live heap. A replica's live heap is small and
 * steady, so collecting it sooner costs little. This is for a process that is all ours, and yields to the user's flag.
 */
export function limitHeapGrowth(): void {
  if (!process.execArgv.some((given) => given.replaceAll("_", "-").startsWith(FLAG))) setFlagsFromString(`${FLAG}=50`);
}
