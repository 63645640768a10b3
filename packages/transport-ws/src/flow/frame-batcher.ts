import { Buffer } from "node:buffer";
import type { Framing, Stamp } from "../wire/framing.js";
import type { TurnScheduler } from "./turn-scheduler.js";

/** A frame that is ready but for its protection. */
export interface OutgoingFrame {
  readonly framing: Framing;
  readonly sequence: number;
  readonly parts: readonly Uint8Array[];
  readonly outlet: { send(frame: Uint8Array): void };
}

/** Gives the frames that one link has to send now, in order. */
export type Collect = () => OutgoingFrame[];

/** Up to here, parts are compared by their content. Longer ones are equal only if they are the same memory. */
const SHORT_PART_BYTES = 16;

/** Sends the frames of all links at the end of a turn. Those with equal bodies, as after a broadcast, share a signature. */
export class FrameBatcher {
  private due = new Set<Collect>();
  private readonly turns: Pick<TurnScheduler, "atEnd">;

  constructor(turns: Pick<TurnScheduler, "atEnd">) {
    this.turns = turns;
  }

  /** Calls `collect` once, however often it is given. If it is given from inside one, it waits for the next turn. */
  call(collect: Collect): void {
    this.due.add(collect);
    this.turns.atEnd(this.run);
  }

  private readonly run = (): void => {
    const { due } = this;
    this.due = new Set();
    // Each link's first frame, then each one's second, so that no link's frames change their order.
    const waves: OutgoingFrame[][] = [];
    for (const collect of due) {
      collect().forEach((outgoing, i) => {
        if (i < waves.length) waves[i]?.push(outgoing);
        else waves.push([outgoing]);
      });
    }
    for (const wave of waves) deliver(wave);
  };
}

/** Sends parcels that are each for another link. */
export function deliver(outgoingFrames: readonly OutgoingFrame[]): void {
  const groups: OutgoingFrame[][] = [];
  for (const outgoing of outgoingFrames) {
    const { framing, sequence, parts, outlet } = outgoing;
    const group = framing.stamp && groups.find(([first]) => haveEqualParts(first as OutgoingFrame, outgoing));
    if (group) group.push(outgoing);
    else if (framing.stamp) groups.push([outgoing]);
    else outlet.send(framing.wrap(sequence, parts));
  }
  for (const group of groups) {
    const [first, ...others] = group as [OutgoingFrame, ...OutgoingFrame[]];
    const stamps = others.map(({ framing, sequence }) => framing.stamp?.(sequence) as Stamp);
    const frame = first.framing.wrap(first.sequence, first.parts, stamps);
    for (const { outlet } of group) outlet.send(frame);
  }
}

function haveEqualParts({ parts: a }: OutgoingFrame, { parts: b }: OutgoingFrame): boolean {
  return a.length === b.length && a.every((part, i) => isSame(part, b[i] as Uint8Array));
}

function isSame(a: Uint8Array, b: Uint8Array): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  return a.length <= SHORT_PART_BYTES
    ? Buffer.compare(a, b) === 0
    : a.buffer === b.buffer && a.byteOffset === b.byteOffset;
}
