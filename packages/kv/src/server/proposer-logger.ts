import type { BlockPath, Replacement, ReplicaTrace } from "@nic/replica";
import { BLOCK_PATHS } from "../api/status.js";
import { describeBlocks, describeProposer, describeReplacement } from "../dashboard/browser/proposer-text.js";
import type { LogThrottle } from "./log-throttle.js";

/** The usual way for a block to become final is judged over this long, since single blocks differ all the time. */
const WINDOW_MS = 10_000;
const SUBJECT = "the proposer";

/** Logs who the proposer is, why one was replaced, and how most blocks become final. Without a proposer it is silent. */
export class ProposerLogger {
  private readonly throttle: LogThrottle;
  /** The proposer that the last line named. */
  private proposer: string | null = null;
  private usualPath: BlockPath = "run";
  private window = newWindow();

  constructor(throttle: LogThrottle) {
    this.throttle = throttle;
  }

  trace(trace: ReplicaTrace): void {
    if (trace.type === "applied") this.window.blocks[trace.path]++;
    else if (trace.type === "replaced") this.replaced(trace);
  }

  poll(proposer: string | null): void {
    if (proposer !== this.proposer) {
      this.proposer = proposer;
      const fields = { event: "proposer", proposer };
      this.throttle.say(SUBJECT, { level: "info", fields, message: describeProposer(proposer) });
    }
    if (performance.now() >= this.window.endsAt) this.endWindow();
  }

  private replaced({ height, proposer, successor, reason }: Replacement): void {
    const replacement = { height, proposer, successor, reason };
    this.proposer = successor;
    this.throttle.say(SUBJECT, {
      level: reason === "disabled" ? "info" : "warn",
      fields: { event: "proposer-replaced", ...replacement },
      message: describeReplacement(replacement),
    });
  }

  private endWindow(): void {
    const { blocks } = this.window;
    this.window = newWindow();
    const path = BLOCK_PATHS.reduce((most, each) => (blocks[each] > blocks[most] ? each : most), this.usualPath);
    if (path === this.usualPath) return;
    this.usualPath = path;
    this.throttle.say("how blocks become final", {
      level: "info",
      fields: { event: "block-path", path, blocks },
      message: `Blocks that became final in the last ${WINDOW_MS / 1000} s: ${describeBlocks(blocks)}.`,
    });
  }
}

function newWindow(): { readonly endsAt: number; readonly blocks: Record<BlockPath, number> } {
  return { endsAt: performance.now() + WINDOW_MS, blocks: { oneRound: 0, twoRounds: 0, run: 0 } };
}
