import type { State } from "@nic/replica";

/** A machine's state in a map, with a count of the records that were touched. */
export class MemoryState implements State {
  readonly records = new Map<string, Uint8Array>();
  accesses = 0;

  get(key: Uint8Array) {
    this.accesses++;
    return this.records.get(Buffer.from(key).toString("hex"))?.slice();
  }

  put(key: Uint8Array, value: Uint8Array) {
    this.accesses++;
    this.records.set(Buffer.from(key).toString("hex"), new Uint8Array(value));
  }

  delete(key: Uint8Array) {
    this.accesses++;
    this.records.delete(Buffer.from(key).toString("hex"));
  }

  range(): never {
    throw new Error("No single-key command or status should scan the store.");
  }
}
