import type { StateView } from "@nic/replica";
import { bufferOf } from "../wire/json.js";
import type { AnswerOf, Change } from "./outcomes.js";
import { type Draft, type Head, keyIn, Table } from "./records.js";

// The latest changes, by revision. They are in the state, so a watch resumes at any replica. No range is opened here:
// revisions have no gaps, and a lookup is far cheaper.

const TYPES = ["put", "delete", "expire"] as const;
const Offset = { type: 0, continues: 1, ttl: 2, keyLength: 6, key: 8 } as const;
const NO_VALUE = new Uint8Array(0);

/** How much one page looks at, matching or not, so that a watch never holds up the event loop. */
const SCAN = { count: 2048, bytes: 512 * 1024 } as const;

export function appendChange({ state, head, retention }: Draft, change: Change): void {
  const record = pack(change);
  state.put(keyIn(Table.history, change.revision), record);
  head.historyBytes += record.length;
  while (head.revision - head.compacted > retention.history.count || head.historyBytes > retention.history.bytes) {
    const oldest = keyIn(Table.history, ++head.compacted);
    head.historyBytes -= recordAt(state, oldest).length;
    state.delete(oldest);
  }
}

/** The changes under `prefix` from the revision `from` through the one that it names, which may be before `from`. */
export function readChanges(
  state: StateView,
  head: Head,
  prefix: string,
  from: number,
): AnswerOf<"changes" | "compacted"> {
  if (from <= head.compacted) return { kind: "compacted", oldest: head.compacted + 1 };
  const changes: Change[] = [];
  const last = Math.min(head.revision, from + SCAN.count - 1);
  let through = from - 1;
  for (let bytes = 0; through < last && bytes < SCAN.bytes; ) {
    const record = recordAt(state, keyIn(Table.history, ++through));
    bytes += record.length;
    const change = unpack(through, record);
    if (change.key.startsWith(prefix)) changes.push(change);
  }
  return { kind: "changes", changes, through };
}

function recordAt(state: StateView, key: Uint8Array): Uint8Array {
  const record = state.get(key);
  if (!record) throw new Error("The history has a gap.");
  return record;
}

function pack(change: Change): Uint8Array {
  const { value, ttl = 0 } = change.type === "put" ? change : { value: NO_VALUE };
  const keyLength = Buffer.byteLength(change.key);
  const record = Buffer.allocUnsafe(Offset.key + keyLength + value.length);
  record[Offset.type] = TYPES.indexOf(change.type);
  record[Offset.continues] = change.continues ? 1 : 0;
  record.writeUInt32BE(ttl, Offset.ttl);
  record.writeUInt16BE(keyLength, Offset.keyLength);
  record.write(change.key, Offset.key);
  record.set(value, Offset.key + keyLength);
  return record;
}

function unpack(revision: number, record: Uint8Array): Change {
  const bytes = bufferOf(record);
  const type = TYPES[bytes.readUInt8(Offset.type)] ?? "delete";
  const keyEnd = Offset.key + bytes.readUInt16BE(Offset.keyLength);
  const key = bytes.toString("utf8", Offset.key, keyEnd);
  const continues = bytes[Offset.continues] === 1 && { continues: true as const };
  if (type !== "put") return { type, key, revision, ...continues };
  const ttl = bytes.readUInt32BE(Offset.ttl);
  return { type, key, revision, value: record.subarray(keyEnd), ...(ttl > 0 && { ttl }), ...continues };
}
