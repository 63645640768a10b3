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
    if (!page.more) {
      await scanLeases(session, append, limit);
      return page;
    }
    next = page.revision + 1;
    after = page.items.at(-1)?.key ?? after;
  }
}

/** This is for the leases that have no key. Any other comes with its keys, even if it has ended since. */
async function scanLeases(
  session: Session,
  append: (records: readonly BackupRecord[]) => Promise<void>,
  limit: number,
): Promise<void> {
  for (let after = 0; ; ) {
    const page = await session.query<"leases">({ op: "leases", after, limit }).catch((error: unknown) => {
      // The first release has no leases, and does not know the query.
      if (error instanceof ClientError && error.code === "refused" && error.message.includes("is not a call")) return;
      throw error;
    });
    if (!page) return;
    await append(page.items.map(({ id, ttl }) => ({ lease: id, ttl })));
    if (!page.more) return;
    after = page.items.at(-1)?.id ?? after;
  }
}

function recordOf(change: Change): BackupRecord {
  if (change.type !== "put") return { key: change.key };
  const { type: _type, continues: _continues, ...entry } = change;
  return entry;
}

function explain(error: unknown): never {
  if (!(error instanceof ClientError) || error.code !== "compacted") throw error;
  throw new Error("The store changes faster than the backup can follow. Try again under less load.", { cause: error });
}
