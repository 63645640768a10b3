import type { State, StateView } from "../api.js";
import { MAX_KEY_BYTES } from "../limits.js";
import type { Journal } from "./journal.js";
import { Keys } from "./keys.js";

/** Lends the machine's state to `query`. */
export function viewState<T>(journal: Journal, query: (state: StateView) => T): T {
  return changeState(journal, ({ get, range }) => query({ get, range }));
}

/**
 * Lends the machine's state to `use`. Nothing that it sees may depend on the storage, or on what has been synced so
 * far, since those differ between replicas: hence the copies, and one limit on keys for every storage.
 */
export function changeState<T>(journal: Journal, use: (state: State) => T): T {
  let lent = true;
  const loops = new Set<Generator>();

  function checkLent(): void {
    if (!lent) throw new Error("The state works only until the function that was given it returns. Do not await.");
  }

  function checked(bytes: Uint8Array): Uint8Array {
    checkLent();
    if (!(bytes instanceof Uint8Array)) throw new TypeError("The state's keys and values must be Uint8Array.");
    return bytes;
  }

  const fits = (key: Uint8Array): boolean => checked(key).length <= MAX_KEY_BYTES;

  /** No key lies between a bound that is too long and the first key after its longest prefix that fits. */
  const boundOf = (key: Uint8Array): Uint8Array =>
    Keys.state(fits(key) ? key : Uint8Array.of(...key.subarray(0, MAX_KEY_BYTES), 0));

  function* copies(entries: ReturnType<StateView["range"]>): Generator<[Uint8Array, Uint8Array]> {
    checkLent();
    for (const [key, value] of entries) yield [new Uint8Array(key.subarray(1)), new Uint8Array(value)];
  }

  const state: State = {
    get(key) {
      const value = fits(key) ? journal.get(Keys.state(key)) : undefined;
      return value && new Uint8Array(value);
    },
    range(start = new Uint8Array(), end) {
      const entries = journal.range(boundOf(start), end === undefined ? Keys.afterState : boundOf(end));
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
      journal.set(Keys.state(key), new Uint8Array(checked(value)));
    },
    delete(key) {
      if (fits(key)) journal.set(Keys.state(key), undefined);
    },
  };

  try {
    return use(state);
  } finally {
    lent = false;
    // An abandoned loop would pin the storage's cursor.
    for (const loop of loops) loop.return(undefined);
    journal.check();
  }
}
