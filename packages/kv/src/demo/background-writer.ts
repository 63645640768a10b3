import { RECENT_WRITES } from "./browser/wire.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { httpRequest } from "./http-request.js";

/** The background writer writes these keys and no others, in rotation. */
export const BACKGROUND_KEYS = { prefix: "trickle/", keys: 4 } as const;

const GIVE_UP_MS = 2500;

/** A client that never stops writing, at each working replica in turn. */
export class BackgroundWriter {
  paused = false;
  written = 0;
  /** For each recent beat, how long its write took, or `null` if none got through. The latest is 0 until that is known. */
  readonly beats: (number | null)[] = [];
  /** The last write that was acknowledged. */
  last: { readonly beganAt: number; readonly endedAt: number; readonly revision: number } | undefined;
  private open: { readonly at: DemoReplica; readonly giveUp: AbortController } | undefined;
  private turn = 0;
  private readonly cluster: DemoCluster;

  constructor(cluster: DemoCluster) {
    this.cluster = cluster;
  }

  /** Starts a write, unless one is still open at a replica that may yet answer. */
  async beat(): Promise<void> {
    if (this.paused) return;
    if (this.beats.at(-1) === 0) this.beats[this.beats.length - 1] = null;
    if (this.beats.push(0) > RECENT_WRITES) this.beats.shift();
    const { working } = this.cluster;
    if (this.open && working.includes(this.open.at)) return;
    this.cancel();
    const ready = working.filter((replica) => replica.isReady);
    const at = ready[this.turn++ % ready.length];
    if (at) await this.write(at);
  }

  cancel(): void {
    this.open?.giveUp.abort();
  }

  private async write(at: DemoReplica): Promise<void> {
    const open = { at, giveUp: new AbortController() };
    this.open = open;
    const timer = setTimeout(() => open.giveUp.abort(), GIVE_UP_MS);
    const beganAt = performance.now();
    const url = `${at.child.endpoint}/v1/kv/${BACKGROUND_KEYS.prefix}${(this.written % BACKGROUND_KEYS.keys) + 1}`;
    const body = `write ${this.written + 1}, taken by ${at.name}`;
    try {
      const { status, text } = await httpRequest(url, { method: "PUT", body, signal: open.giveUp.signal });
      if (status !== 200) return;
      this.last = {
        beganAt,
        endedAt: performance.now(),
        revision: (JSON.parse(text) as { revision: number }).revision,
      };
      this.beats[this.beats.length - 1] = Math.ceil(this.last.endedAt - beganAt);
      this.written++;
    } catch {
      // Its beat stays empty, which is all that there is to say of a write that did not get through.
    } finally {
      clearTimeout(timer);
      if (this.open === open) this.open = undefined;
    }
  }
}
