import { readdirSync, readFileSync } from "node:fs";
import { codeOf } from "../../api/errors.js";

/** For the data directory, and for the mesh with its links and the 128 callers that may be in their handshake. */
const RESERVE = 512;

/** How many connections fit beside the rest of the process: all free descriptors but `RESERVE`, or else half of them. */
export function connectionsThatFit(free = freeDescriptors()): number {
  return Math.max(free - RESERVE, Math.floor(free / 2), 1);
}

/** Whether `error` says that the process, or the whole system, can open no more files. */
export function isOutOfDescriptors(error: unknown): boolean {
  const code = codeOf(error);
  return code === "EMFILE" || code === "ENFILE";
}

/** Only Linux tells. Node has already raised the soft limit as far as it may. */
function freeDescriptors(): number {
  try {
    const [, limit = Number.POSITIVE_INFINITY] =
      /^Max open files +(\d+)/m.exec(readFileSync("/proc/self/limits", "utf8")) ?? [];
    return Number(limit) - readdirSync("/proc/self/fd").length;
  } catch {
    return Number.POSITIVE_INFINITY;
  }
}
