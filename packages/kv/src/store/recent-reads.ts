import { type BackupRecord, weightOfItem } from "../api/commands.js";
import type { AnswerOf, Finding } from "../api/outcomes.js";

const MAX_BYTES = 32 * 1024 * 1024;
/** Roughly what an answer, or one finding in it, takes in memory beside its entries. */
const OVERHEAD_BYTES = 256;

/**
 * What the latest reads in the log found, for clients that come to ask. This is not in the state, where it would crowd
 * out the answers to writes: a read whose answer is lost can simply be made again.
 */
export class RecentReads {
  private readonly answers = new Map<string, { readonly answer: AnswerOf<"found">; readonly bytes: number }>();
  private bytes = 0;

  get(digest: string): AnswerOf<"found"> | undefined {
    return this.answers.get(digest)?.answer;
  }

  /** Keeps the first answer to a request, which is the one that the other replicas keep too. */
  add(digest: string, answer: AnswerOf<"found">): void {
    if (this.answers.has(digest)) return;
    const bytes = answer.findings
      .flatMap(itemsIn)
      .reduce((sum, item) => sum + weightOfItem(item), OVERHEAD_BYTES * (1 + answer.findings.length));
    this.answers.set(digest, { answer, bytes });
    this.bytes += bytes;
    for (const [oldest, held] of this.answers) {
      if (this.bytes <= MAX_BYTES) break;
      this.answers.delete(oldest);
      this.bytes -= held.bytes;
    }
  }

  clear(): void {
    this.answers.clear();
    this.bytes = 0;
  }
}

function itemsIn(found: Finding): readonly BackupRecord[] {
  if (found.kind === "page" || found.kind === "keys") return found.items;
  if (found.kind === "entry") return found.entry ? [found.entry] : [];
  if (found.kind === "count") return [{ key: found.last }];
  if (found.kind === "lease") return found.lease?.keys.map((key) => ({ key })) ?? [];
  return found.kind === "leases" ? found.items.map(({ id, ttl }) => ({ lease: id, ttl })) : [];
}
