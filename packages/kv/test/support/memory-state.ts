import type { State } from "@nic/replica";

const hex = (key: Uint8Array) => Buffer.from(key).toString("hex");

/** A machine's state in a map, with counts of the records that were touched and the ranges that were opened. */
export class MemoryState implements State {
  readonly records = new Map<string, Uint8Array>();
  accesses = 0;
  ranges = 0;

  get(key: Uint8Array) {
    this.accesses++;
    return this.records.get(hex(key))?.slice();
  }

  put(key: Uint8Array, value: Uint8Array) {
    if (key.length > 1536 || value.length > 4 * 2 ** 20) throw new RangeError("A replica would halt on this record.");
    this.accesses++;
    this.records.set(hex(key), new Uint8Array(value));
  }

  delete(key: Uint8Array) {
    this.accesses++;
    this.records.delete(hex(key));
  }

  range(start = new Uint8Array(), end = Uint8Array.of(0xff)) {
    this.ranges++;
    const [low, high] = [hex(start), hex(end)];
    return [...this.records]
      .filter(([key]) => low <= key && key < high)
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(([key, value]) => [Buffer.from(key, "hex"), value.slice()] as const);
  }

  /** How many records a table has. */
  count(table: number) {
    return this.range(Uint8Array.of(table), Uint8Array.of(table + 1)).length;
  }
}
