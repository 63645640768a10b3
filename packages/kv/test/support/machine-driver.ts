import { createMachine } from "../../src/state-machine/machine.js";
import { readEntry, readHead } from "../../src/state-machine/records.js";
import { markerOf, Rules } from "../../src/state-machine/rules.js";
import { MemoryState } from "./memory-state.js";

export const bytes = (text: string) => new TextEncoder().encode(text);
export const text = (value?: Uint8Array) => value && Buffer.from(value).toString();
export const put = (key: string, value: string, more = {}) => ({ op: "put", key, value: bytes(value), ...more });
export const del = (key: string, more = {}) => ({ op: "delete", key, ...more });
export const txn = (compare, success, failure = []) => ({ op: "txn", compare, success, failure });

export const SMALL = { history: { count: 8, bytes: 2 ** 22 }, window: { count: 8, bytes: 2 ** 22 } };

/** The machine of four members on one state, with each command in a block of its own. `keys: null` leaves it new. */
export function createDriver({ keys = [], rules = Rules.latest, ...options } = {}) {
  const state = new MemoryState();
  const machine = createMachine({ members: ["a", "b", "c", "d"], verify: () => false, ...options });
  let height = 0;
  const apply = (command, author = "a", at = ++height) => machine.apply(command, state, { author, height: at }).verdict;
  const applyBatch = (commands, author = "a", at = ++height) =>
    machine.applyBatch(commands, state, { author, height: at }).map(({ verdict }) => verdict);
  if (keys) {
    if (rules > Rules.first)
      for (const author of ["a", "b"]) apply({ op: "clients", epoch: 0, keys: markerOf(rules) }, author);
    for (const author of ["a", "b", "c"]) apply({ op: "clients", epoch: 0, keys }, author);
  }
  return {
    machine,
    state,
    apply,
    applyBatch,
    head: () => readHead(state),
    read: (key: string) => text(readEntry(state, key)?.value),
  };
}
