import { z } from "zod";
import * as field from "../api/commands.js";
import { faultOfWeight, isPlainPut, type Write, writeSchema } from "../api/commands.js";
import { bytesOf, checkTxn } from "../api/documents.js";
import { reasonOf } from "../api/errors.js";
import { MAX_VALUE_BYTES, PAGE_ITEMS } from "../api/limits.js";
import type { Change, Outcome } from "../api/outcomes.js";
import type { Client, ClientOptions, WatchOptions } from "./api.js";
import { checked, connect } from "./connect.js";
import { ClientError } from "./errors.js";
import type { Feed } from "./feed.js";
import type { Session } from "./session.js";

// Strict, because a misspelt option could be a condition.
const writeOptions = z.strictObject({ idempotencyKey: z.string().optional() });
const deleteOptions = writeOptions.extend({ ifRevision: field.count.optional() });
const putOptions = deleteOptions.extend({ ttl: field.ttl.optional() });
const readOptions = z.strictObject({ consistency: z.enum(["linearizable", "local"]).optional() });
const listOptions = readOptions.extend({
  prefix: field.prefix.default(""),
  after: field.prefix.default(""),
  limit: z.int().min(1).max(PAGE_ITEMS.most).default(PAGE_ITEMS.default),
});
const watchOptions = z.strictObject({
  prefix: field.prefix.default(""),
  from: field.count.optional(),
  signal: z.instanceof(AbortSignal).optional(),
});

/**
 * Makes a client. It connects when it is first used. A bad option throws a `ClientError` whose code is `invalid`.
 *
 * @example
 * ```ts
 * import { createClient } from "@nic/kv/client";
 *
 * const client = createClient({ endpoints: ["127.0.0.1:7400", "127.0.0.1:7401", "127.0.0.1:7402"] });
 * await client.put("greeting", "hello");
 * client.close();
 * ```
 */
export function createClient(options: ClientOptions): Client {
  return clientOn(connect(options));
}

/** The calls of a client, on a session. */
export function clientOn(session: Session): Client {
  async function write(unchecked: object, options: z.infer<typeof putOptions>, key?: string): Promise<Outcome> {
    const { idempotencyKey: id, ifRevision: revision, ttl } = options;
    const compare = revision === undefined ? undefined : [{ key, revision }];
    const extras = Object.entries({ id, ttl, compare }).filter(([, given]) => given !== undefined);
    const command: Write = checked(writeSchema, { ...unchecked, ...Object.fromEntries(extras) }, "write");
    const fault = faultOfWeight(command);
    if (fault) throw new ClientError("invalid", fault);

    const outcome = await session.write(command);
    if (outcome.kind === "conflict") {
      throw new ClientError("condition-failed", "The condition does not hold. Nothing was written.");
    }
    if (outcome.kind === "too-large") {
      throw new ClientError("too-large", `A transaction may read up to ${MAX_VALUE_BYTES} bytes. Nothing was written.`);
    }
    return outcome;
  }

  async function* watch(options: WatchOptions = {}): AsyncGenerator<Change> {
    const { prefix, from, signal } = checked(watchOptions, options, "options");
    let feed: Feed | undefined;
    try {
      feed = session.follow(prefix, Math.max(1, from ?? (await session.query<"head">({ op: "head" })).revision + 1));
      for (;;) {
        for (const change of (await feed.next(signal)).changes) {
          if (signal?.aborted) return;
          yield change;
        }
      }
    } catch (error) {
      if (!(error instanceof ClientError && error.code === "closed")) throw error;
    } finally {
      feed?.close();
    }
  }

  return {
    async put(key, value, options) {
      const command = { op: "put", key, value: orInvalid("", () => bytesOf(value)) };
      const outcome = await (options === undefined && isPlainPut(command)
        ? session.write(command)
        : write(command, checked(putOptions, options === undefined ? {} : options, "options"), key));
      if (outcome.kind === "changed") return outcome.revision;
      throw misfit();
    },
    async delete(key, options = {}) {
      const outcome = await write({ op: "delete", key }, checked(deleteOptions, options, "options"), key);
      if (outcome.kind === "changed") return outcome.revision;
      if (outcome.kind === "missing") return undefined;
      throw misfit();
    },
    async txn(transaction, options = {}) {
      const command = orInvalid("The transaction ", () => checkTxn(transaction));
      const outcome = await write(command, checked(writeOptions, options, "options"));
      if (outcome.kind !== "txn") throw misfit();
      return { succeeded: outcome.succeeded, revision: outcome.revision, results: outcome.results };
    },
    async get(key, options = {}) {
      const { consistency } = checked(readOptions, options, "options");
      const { entry } = await session.query<"entry">({ op: "get", key: checked(field.key, key, "key") }, consistency);
      return entry ?? undefined;
    },
    async list(options = {}) {
      const { consistency, ...range } = checked(listOptions, options, "options");
      const { revision, items, more } = await session.query<"page">({ op: "list", ...range }, consistency);
      return { revision, items, more };
    },
    watch,
    status: () => session.status(),
    close: () => session.close(),
    [Symbol.dispose]: () => session.close(),
  };
}

function orInvalid<T>(subject: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new ClientError("invalid", subject + reasonOf(error));
  }
}

function misfit(): ClientError {
  return new ClientError("outcome-unknown", "The outcome is unknown: the answer does not fit the write.");
}
