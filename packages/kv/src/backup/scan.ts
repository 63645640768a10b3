import type { BackupRecord } from "../api/commands.js";
import { PAGE_ITEMS } from "../api/limits.js";
import type { Change } from "../api/outcomes.js";
import { ClientError } from "../client/errors.js";
import type { Session } from "../client/session.js";

/**
 * Gives `append` records that add up to the store at one revision, while writes go on. Each page shows a later revision
 * than the one before, so the changes in between are replayed on the keys that have already been copied.
 */
export async function scanStore(
  session: Session,
  append: (records: readonly BackupRecord[]) => Promise<void>,
  limit: number = PAGE_ITEMS.most,
): Promise<{ readonly revision: number; readonly stateHash: string }> {
  let after = "";
  let next: number | undefined;
  for (;;) {
    const page = await session.query<"page">({ op: "list", prefix: "", after, limit });
    const copied = Buffer.from(after);
    const isCopied = ({ key, revision }: Change): boolean =>
      revision <= page.revision && copied.compare(Buffer.from(key)) >= 0;
    while (next !== undefined && next <= page.revision) {
      const { changes, through }: Awaited<ReturnType<Session["changes"]>> = await session
        .changes("", next)
        .catch(explain);
      await append(changes.filter(isCopied).map(recordOf));
      next = Math.max(next, through + 1);
    }
    await append(page.items);
    if (!page.more) return page;
    next = page.revision + 1;
    after = page.items.at(-1)?.key ?? after;
  }
}

function recordOf(change: Change): BackupRecord {
  if (change.type !== "put") return { key: change.key };
  const { key, revision, value, ttl } = change;
  return { key, revision, value, ...(ttl !== undefined && { ttl }) };
}

function explain(error: unknown): never {
  if (!(error instanceof ClientError) || error.code !== "compacted") throw error;
  throw new Error("The store changes faster than the backup can follow. Try again under less load.", { cause: error });
}
