import type { Change, Entry } from "../../api/outcomes.js";
import { findHolder } from "../../api/queues.js";
import type { Backend } from "../backend.js";
import { awaitChange, hasCode, retrying, storeOn } from "./retrying.js";

/** The first key of a queue now, and after each change. It ends when one of `ends` aborts. */
export async function* followHolder(
  backend: Backend,
  prefix: string,
  ends: readonly (AbortSignal | undefined)[],
): AsyncGenerator<Entry | undefined> {
  if (ends.some((end) => end?.aborted)) return;
  const ending = new AbortController();
  const { signal } = ending;
  const stop = (): void => ending.abort();
  const find = (): ReturnType<typeof findHolder> => findHolder(storeOn(backend, signal), prefix);
  for (const end of ends) end?.addEventListener("abort", stop);
  try {
    let { revision, holder } = await find();
    yield holder;
    for (;;) {
      const last = holder;
      const matters = ({ key }: Change): boolean => last === undefined || key === last.key;
      await awaitChange(backend, signal, { prefix, after: revision, matters });
      ({ revision, holder } = await retrying(backend.clock, signal, find));
      if (holder?.revision !== last?.revision) yield holder;
    }
  } catch (error) {
    if (!signal.aborted && !hasCode(error, "closed")) throw error;
  } finally {
    for (const end of ends) end?.removeEventListener("abort", stop);
  }
}
