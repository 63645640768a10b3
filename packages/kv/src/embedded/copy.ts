import { isBytes } from "@nic/core/internal";

/** A deep copy of an answer. The store's bytes may be views of a pool or of a cache, which a caller must not get. */
export function copyOf<T>(answer: T): T {
  if (typeof answer !== "object" || answer === null) return answer;
  if (isBytes(answer)) return new Uint8Array(answer) as T;
  if (Array.isArray(answer)) return answer.map(copyOf) as T;
  const copy = { ...answer };
  for (const name in copy) copy[name] = copyOf(copy[name]);
  return copy;
}
