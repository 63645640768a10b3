import { isBytes } from "@nic/core/internal";
import type { State, StateView } from "../api.js";
import { MAX_KEY_BYTES, MAX_VALUE_BYTES } from "../limits.js";
import type { Draft, StateStore } from "./state-store.js";

/** Lends the machine's state, as of the last whole block, to `query`. */
export function viewState<T>(store: StateStore, query: (state: StateView) => T): T {
  return lendState(store, undefined, ({ get, range }) => query({ get, range }));
}

/** Lends the machine's state, with what the next block has changed so far, to `use`. */
export function changeState<T>(store: StateStore, use: (state: State) => T): T {
  return lendState(store, store.draft, use);
}

/**
 * Nothing that `use` sees may depend on the storage, or on what has been synced so far,
 * since those differ between replicas: hence the copies, and one limit on keys for every storage.
 */
function lendState<T>(store: StateStore, draft: Draft | undefined, use: (state: State) => T): T {
  store.check();
  let lent = true;
  const loops = new Set<Generator>();

  function checkLent(): void {
    if (!lent) throw new Error("The state works only until the function that was given it returns. Do not await.");
  }

  function checked(bytes: Uint8Array): Uint8Array {
    checkLent();
    if (!isBytes(bytes)) throw new TypeError("The state's keys and values must be Uint8Array.");
    return bytes;
  }

  const fits = (key: Uint8Array): boolean => checked(key).length <= MAX_KEY_BYTES;

  /** No key lies between a bound that is too long and the first key after its longest prefix that fits. */
  const boundOf = (key: Uint8Array): Uint8Array =>
    fits(key) ? key : Uint8Array.of(...key.subarray(0, MAX_KEY_BYTES), 0);

  function* copies(entries: ReturnType<StateStore["range"]>): Generator<[Uint8Array, Uint8Array]> {
    checkLent();
    for (const [key, { value }] of entries) yield [new Uint8Array(key), new Uint8Array(value)];
  }

  const state: State = {
    get(key) {
      const value = fits(key) ? store.get(key, draft) : undefined;
      return value && new Uint8Array(value);
    },
    range(start = new Uint8Array(), end) {
      const entries = store.range(boundOf(start), end === undefined ? undefined : boundOf(end), draft);
      return {
        [Symbol.iterator]() {
          const loop = copies(entries);
          loops.add(loop);
          return loop;
        },
      };
    },
    put(key, value) {
      if (!fits(key)) throw new RangeError(`A key takes at most ${MAX_KEY_BYTES} bytes, not ${key.length}.`);
      if (checked(value).length > MAX_VALUE_BYTES) {
        throw new RangeError(`A value takes at most ${MAX_VALUE_BYTES} bytes, not ${value.length}.`);
      }
      store.set(key, value);
    },
    delete(key) {
      if (fits(key)) store.set(key, undefined);
    },
  };

  try {
    return use(state);
  } finally {
    lent = false;
    // An abandoned loop would pin the storage's cursor.
    for (const loop of loops) loop.return(undefined);
    // Also if `use` has caught the error.
    store.check();
  }
}
