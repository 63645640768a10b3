import { Buffer } from "node:buffer";
import { closeSync, fstatSync, openSync, readFileSync, readSync, statSync } from "node:fs";

// LMDB's data format 2, as a 64-bit little-endian machine writes it.
const MAGIC_AND_VERSION = 0x0000_0002_beef_c0den;
const Page = { number: 0, kind: 18, lower: 20, upper: 22, body: 24 } as const;
const Meta = { magic: 24, pageSize: 48, trees: [48, 96], transaction: 152, bytes: 160 } as const;
const Tree = { depth: 6, entries: 32, root: 40 } as const;
const Node = { flags: 4, keySize: 6, key: 8 } as const;
const Kind = { branch: 1, leaf: 2, mask: 0x6f } as const;
const IN_OVERFLOW_PAGES = 1;
const MAX_DEPTH = 32;
const [MAGIC_LE, MAGIC_BE] = [Buffer.from("dec0efbe", "hex"), Buffer.from("beefc0de", "hex")];
const [MIN_PAGE_BYTES, MAX_PAGE_BYTES] = [4096, 65_536];

class Damage extends Error {}

/**
 * What is wrong with the structure of an LMDB file, if anything. LMDB maps the file and trusts it, so on a bad page it
 * may kill the process with no message, or end a range early. This reads every page that holds keys, with plain reads.
 * A file in a layout that it does not know is left to LMDB.
 */
export function findDamage(file: string): string | undefined {
  const descriptor = openSync(file, "r");
  try {
    new Walk(descriptor).checkTrees();
    return undefined;
  } catch (error) {
    if (error instanceof Damage) return error.message;
    // How a Buffer refuses an offset that lies outside its page.
    if (error instanceof RangeError) return "a page points outside itself";
    throw error;
  } finally {
    closeSync(descriptor);
  }
}

/** Whether LMDB was cut off while it made `file`: nothing in it shows a transaction, or could be data. */
export function isUnwritten(file: string): boolean {
  if (statSync(file).size > 2 * MAX_PAGE_BYTES) return false;
  const bytes = readFileSync(file);
  const isBlank = (start: number, end?: number): boolean => bytes.subarray(start, end).every((byte) => byte === 0);
  const size = bytes.length < Meta.bytes ? 0 : bytes.readUInt32LE(Meta.pageSize);
  const second = Math.min(Math.max(size, MIN_PAGE_BYTES), MAX_PAGE_BYTES);
  const isFresh = (header: number): boolean => isBlank(header + Meta.transaction, header + Meta.bytes);
  return isFresh(0) && isFresh(second) && isBlank(2 * second);
}

class Walk {
  private pageSize = 0;
  private readonly fileSize: number;
  private readonly descriptor: number;

  constructor(descriptor: number) {
    this.descriptor = descriptor;
    this.fileSize = fstatSync(descriptor).size;
  }

  checkTrees(): void {
    expect(this.fileSize >= Meta.bytes, `it has only ${this.fileSize} bytes`);
    const first = this.read(0, Meta.bytes);
    expect(first.includes(MAGIC_LE) || first.includes(MAGIC_BE), "its first header is not one");
    if (first.readBigUInt64LE(Meta.magic) !== MAGIC_AND_VERSION) return;
    this.pageSize = first.readUInt32LE(Meta.pageSize);
    expect(this.pageSize >= MIN_PAGE_BYTES && this.pageSize <= MAX_PAGE_BYTES, "its header is wrong");
    this.expectInFile(2 * this.pageSize);
    const second = this.read(this.pageSize, Meta.bytes);
    // The first alone may be one write behind, and that write may have been a vote.
    expect(second.readBigUInt64LE(Meta.magic) === MAGIC_AND_VERSION, "its second header is not one");
    const meta = numberAt(second, Meta.transaction) > numberAt(first, Meta.transaction) ? second : first;

    for (const tree of Meta.trees) {
      const depth = meta.readUInt16LE(tree + Tree.depth);
      expect(depth <= MAX_DEPTH, "its header is wrong");
      const entries = depth === 0 ? 0 : this.countEntries(numberAt(meta, tree + Tree.root), depth);
      expect(entries === numberAt(meta, tree + Tree.entries), "entries are missing");
    }
  }

  private countEntries(number: number, depth: number): number {
    const page = this.read(number * this.pageSize, this.pageSize);
    const [lower, upper] = [page.readUInt16LE(Page.lower), page.readUInt16LE(Page.upper)];
    const isRightKind = (page.readUInt16LE(Page.kind) & Kind.mask) === (depth > 1 ? Kind.branch : Kind.leaf);
    const wrong = `page ${number} is not what it should be`;
    expect(numberAt(page, Page.number) === number && isRightKind && lower <= upper, wrong);

    let entries = 0;
    for (let slot = 0; slot < lower; slot += 2) {
      const node = Page.body + page.readUInt16LE(Page.body + slot);
      const data = node + Node.key + page.readUInt16LE(node + Node.keySize);
      expect(node >= Page.body + upper && data <= this.pageSize, wrong);
      if (depth > 1) {
        entries += this.countEntries(page.readUIntLE(node, 6), depth - 1);
        continue;
      }
      const [size, flags] = [page.readUInt32LE(node), page.readUInt16LE(node + Node.flags)];
      if (flags === IN_OVERFLOW_PAGES) this.expectInFile(numberAt(page, data) * this.pageSize + Page.body + size);
      else expect(flags === 0 && data + size <= this.pageSize, wrong);
      entries++;
    }
    return entries;
  }

  private read(position: number, length: number): Buffer {
    this.expectInFile(position + length);
    const bytes = Buffer.allocUnsafe(length);
    expect(readSync(this.descriptor, bytes, 0, length, position) === length, "it cannot be read");
    return bytes;
  }

  private expectInFile(end: number): void {
    if (end > this.fileSize) throw new Damage(`it refers to data beyond its end, at ${this.fileSize} bytes`);
  }
}

function numberAt(bytes: Buffer, offset: number): number {
  return Number(bytes.readBigUInt64LE(offset));
}

function expect(holds: boolean, damage: string): void {
  if (!holds) throw new Damage(damage);
}
