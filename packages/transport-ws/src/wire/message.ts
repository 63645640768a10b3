import { TextDecoder } from "node:util";
import { encodeValue, type Value } from "@nic/core";
import { Cost, MAX_MESSAGE_DEPTH, MAX_MESSAGE_ITEMS, MAX_MESSAGE_OBJECTS, Step } from "../limits.js";
import { decodeScanned } from "./decode.js";
import { type Budget, type Flaw, Scanner, scan } from "./scan.js";

const MESSAGE_BUDGET: Budget = { depth: MAX_MESSAGE_DEPTH, items: MAX_MESSAGE_ITEMS, objects: MAX_MESSAGE_OBJECTS };

/**
 * A message's bytes, or why a peer would refuse them. cbor-x does not write them, as it would turn a `Date` or a `Map`
 * into something else instead of refusing it, and leaves keys unsorted.
 */
export function encodeMessage(message: Value, maxBytes: number): Uint8Array | "invalid-value" | "oversized-message" {
  let bytes: Uint8Array;
  try {
    bytes = encodeValue(message);
  } catch {
    return "invalid-value";
  }
  if (bytes.length > maxBytes) return "oversized-message";
  // Each item takes a byte at least, so a short message needs no count.
  if (bytes.length <= MAX_MESSAGE_OBJECTS) return bytes;
  return typeof scan(bytes, MESSAGE_BUDGET) === "string" ? "oversized-message" : bytes;
}

/** Decodes a long message a little at a time. It takes just what `scan` takes, and copies all byte strings. */
export class MessageReader {
  /** Set once `step` has found the message whole, and `undefined` if it is malformed. */
  result: { readonly message: Value | undefined } | undefined;
  private readonly bytes: Uint8Array;
  private readonly budget: Budget;
  private readonly stepSize: typeof Step;
  /** The arrays and maps that were too long for one step, outermost first, under a list that holds the message. */
  private readonly open = [new Container(false, 1)];
  /** The string that was too long for one step, while it is being read. */
  private text: { readonly end: number; readonly decoder: TextDecoder; value: string } | undefined;
  private at = 0;
  private items = 0;
  private objects = 0;

  constructor(bytes: Uint8Array, budget: Budget = MESSAGE_BUDGET, stepSize: typeof Step = Step) {
    this.bytes = bytes;
    this.budget = budget;
    this.stepSize = stepSize;
  }

  /** Reads as many children of the innermost container as fit in a step, or else steps into the next. Gives the cost. */
  step(): number {
    if (this.text) return this.readText(this.text);
    const { bytes, at: start } = this;
    const container = this.open.at(-1) as Container;
    const scanner = new Scanner(bytes, start, { items: this.stepSize.items, objects: this.stepSize.items });
    const flaw = this.scanChildren(scanner, container);
    // Whatever was scanned beyond `this.at` is scanned again in the next step, and paid for again.
    const cost = Cost.read + scanner.cost;
    if ((flaw && flaw !== "too-many-items") || this.isOverBudget) {
      this.result = { message: undefined };
    } else if (this.at === start) this.enter(container);
    else {
      const marked = scanner.marked.filter(({ head }) => head < this.at);
      for (const child of decodeScanned(bytes, start, this.at, marked, "copy")) container.add(child);
      this.leaveFinished();
    }
    return cost;
  }

  private scanChildren(scanner: Scanner, container: Container): Flaw | undefined {
    const { items, objects } = this;
    const depthLeft = this.budget.depth - (this.open.length - 1);
    for (let left = container.childrenLeft; left > 0; left--) {
      const isKey = container.isMap && left % 2 === 0;
      const flaw = isKey ? scanner.key(container.lastKeyAt) : scanner.item(depthLeft);
      if (flaw || scanner.textBytes > this.stepSize.textBytes) return flaw;
      if (isKey) container.lastKeyAt = this.at;
      this.at = scanner.at;
      this.items = items + scanner.items;
      this.objects = objects + scanner.objects;
    }
    return undefined;
  }

  /** Steps into the next child of `parent`, which is too long for one step. The scan has been through its head. */
  private enter(parent: Container): void {
    if (parent.isMap && parent.childrenLeft % 2 === 0) parent.lastKeyAt = this.at;
    const scanner = new Scanner(this.bytes, this.at, this.budget);
    const { kind, length } = scanner.enter();
    this.at = scanner.at;
    if (kind === "text") {
      this.text = { end: this.at + length, decoder: new TextDecoder("utf-8", { ignoreBOM: true }), value: "" };
    } else this.open.push(new Container(kind === "map", kind === "map" ? 2 * length : length));
    this.items++;
    this.objects++;
    if (this.isOverBudget) this.result = { message: undefined };
  }

  private readText(text: NonNullable<MessageReader["text"]>): number {
    const part = this.bytes.subarray(this.at, Math.min(this.at + this.stepSize.textBytes, text.end));
    this.at += part.length;
    text.value += text.decoder.decode(part, { stream: this.at < text.end });
    if (this.at === text.end) {
      this.text = undefined;
      this.open.at(-1)?.add(text.value);
      this.leaveFinished();
    }
    return part.length;
  }

  private get isOverBudget(): boolean {
    return this.items > this.budget.items || this.objects > this.budget.objects;
  }

  private leaveFinished(): void {
    while (this.open.at(-1)?.childrenLeft === 0) {
      const { value } = this.open.pop() as Container;
      const parent = this.open.at(-1);
      if (parent) parent.add(value);
      else this.result = { message: this.at === this.bytes.length ? (value as Value[])[0] : undefined };
    }
  }
}

class Container {
  readonly isMap: boolean;
  readonly value: Value[] | Record<string, Value>;
  childrenLeft: number;
  lastKeyAt: number | undefined;
  private key = "";

  constructor(isMap: boolean, children: number) {
    this.isMap = isMap;
    this.value = isMap ? {} : [];
    this.childrenLeft = children;
  }

  add(child: Value): void {
    if (Array.isArray(this.value)) this.value.push(child);
    else if (this.childrenLeft % 2 === 0) this.key = child as string;
    else this.value[this.key] = child;
    this.childrenLeft--;
  }
}
