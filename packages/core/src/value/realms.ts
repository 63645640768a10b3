// Each realm, such as a `node:vm` context, has classes of its own, so `instanceof` refuses what another has made.
// Under Jest that is everything that comes from Node itself, such as a `Buffer`.

/** The getter that every kind of typed array inherits. It reads the kind from the engine, so nothing can pose as one. */
const kindOf = Object.getOwnPropertyDescriptor(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag)
  ?.get as (this: unknown) => string | undefined;

/** Whether `given` is a `Uint8Array` of any realm. It never throws. */
export function isBytes(given: unknown): given is Uint8Array {
  return ArrayBuffer.isView(given) && kindOf.call(given) === "Uint8Array";
}

/** Whether an object of any realm is of no class. */
export function isPlainRecord(given: object): given is Readonly<Record<string, unknown>> {
  const prototype: object | null = Object.getPrototypeOf(given);
  return prototype === Object.prototype || prototype === null || isObjectPrototype(prototype);
}

/** Of all prototypes, only a realm's `Object.prototype` ends the chain of its own constructor too. */
function isObjectPrototype(prototype: object): boolean {
  if (Object.getPrototypeOf(prototype) !== null) return false;
  const owner: unknown = Object.getOwnPropertyDescriptor(prototype, "constructor")?.value;
  return typeof owner === "function" && Object.prototype.isPrototypeOf.call(prototype, owner);
}

/** Whether `given` is a promise of any realm. */
export function isPromise(given: unknown): given is Promise<unknown> {
  return given instanceof Promise || Object.prototype.toString.call(given) === "[object Promise]";
}

/** Whether `given` is an error of any realm. */
export function isError(given: unknown): given is Error {
  return given instanceof Error || Object.prototype.toString.call(given) === "[object Error]";
}
