import type { BlockPath } from "@nic/replica";
import type { ActivityReport, BlockRecord, Replacement } from "../../dashboard/browser/wire.js";

const MAX_BLOCKS = 64;
const MAX_TURNS = 16;

interface Turn {
  readonly proposer: string;
  readonly firstHeight: number;
  lastHeight: number;
  readonly blocks: Record<BlockPath, number>;
  at: number;
}

/**
 * The latest blocks, and the latest proposers' turns. A turn is one record however long it lasts, so that thousands of
 * blocks a second do not push out the replacement before them.
 */
export class RecentBlocks {
  /** A ring, whose oldest entry is at `next` once it is full. */
  private readonly blocks: BlockRecord[] = [];
  private next = 0;
  private readonly turns: Turn[] = [];
  private readonly replacements: (Replacement & { readonly at: number })[] = [];

  applied(block: BlockRecord, now: number): void {
    this.blocks[this.next] = block;
    this.next = (this.next + 1) % MAX_BLOCKS;
    const { height, path, proposer } = block;
    if (proposer === null) return;
    let turn = this.turns.at(-1);
    if (turn?.proposer !== proposer || turn.lastHeight !== height - 1) {
      turn = {
        proposer,
        firstHeight: height,
        lastHeight: height,
        blocks: { oneRound: 0, twoRounds: 0, run: 0 },
        at: now,
      };
      if (this.turns.push(turn) > MAX_TURNS) this.turns.shift();
    }
    turn.lastHeight = height;
    turn.blocks[path]++;
    turn.at = now;
  }

  replaced({ height, proposer, successor, reason }: Replacement, now: number): void {
    if (this.replacements.push({ height, proposer, successor, reason, at: now }) > MAX_TURNS) this.replacements.shift();
  }

  report(now: number): Pick<ActivityReport, "blocks" | "turns" | "replacements"> {
    const blocks = [...this.blocks.slice(this.next), ...this.blocks.slice(0, this.next)];
    return {
      blocks: blocks.map(({ height, path, proposer }) => ({ height, path, proposer })),
      turns: this.turns.map(({ at, blocks, ...turn }) => ({ ...turn, blocks: { ...blocks }, ageMs: now - at })),
      replacements: this.replacements.map(({ at, ...replacement }) => ({ ...replacement, ageMs: now - at })),
    };
  }
}
