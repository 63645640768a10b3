import { z } from "zod";
import * as field from "../api/commands.js";
import { faultOfWeight, isPlainPut, type Write, writeSchema } from "../api/commands.js";
import { checkTxn } from "../api/documents.js";
import { MAX_VALUE_BYTES, OVER_LIMIT, PAGE_ITEMS } from "../api/limits.js";
import type { Outcome } from "../api/outcomes.js";
import type { Kv } from "./api.js";
import type { Backend, ChangeFeed } from "./backend.js";
import { checked, orInvalid } from "./checked.js";
import { coordinationOn } from "./coordination/calls.js";
import { Leases } from "./coordination/leases.js";
import { ClientError } from "./errors.js";
import { membersOn } from "./members/calls.js";
import { decode, encode } from "./values.js";

const as = z.enum(["bytes", "text", "json"]).optional();

// Strict, because a misspelt option could be a condition.
const callOptions = z.strictObject({ signal: z.instanceof(AbortSignal).optional() });
const readyOptions = callOptions.extend({
  timeoutMs: z.union([z.number().positive(), z.literal(Infinity)]).optional(),
});
const writeOptions = callOptions.extend({ idempotencyKey: z.string().optional() });
const deleteOptions = writeOptions.extend({ ifRevision: field.count.optional() });
const putOptions = deleteOptions.extend({
  ttl: field.ttl.optional(),
  lease: z.preprocess(idOfLease, field.leaseId.optional()).optional(),
  as,
});
const readOptions = callOptions.extend({ consistency: z.enum(["linearizable", "local"]).optional() });
const getOptions = readOptions.extend({ as });
const listOptions = getOptions.extend({
  prefix: field.prefix.default(""),
  after: field.prefix.default(""),
  limit: z.int().min(1).max(PAGE_ITEMS.most).default(PAGE_ITEMS.default),
  keysOnly: z.boolean().optional(),
});
const countOptions = readOptions.extend({ prefix: field.prefix.default("") });
const watchOptions = callOptions.extend({ prefix: field.prefix.default(""), from: field.count.optional(), as });

/** The calls of the store, on a backend. They check what the caller gives, and turn outcomes into results or errors. */
export function kvOn(backend: Backend): Kv {
  const leases = new Leases(backend);

  async function write(unchecked: object, options: z.infer<typeof putOptions>, key?: string): Promise<Outcome> {
    const { idempotencyKey: id, ifRevision: revision, ttl, lease, signal } = options;
    const compare = revision === undefined ? undefined : [{ key, revision }];
    const extras = Object.entries({ id, ttl, lease, compare }).filter(([, given]) => given !== undefined);
    const given = { ...unchecked, ...Object.fromEntries(extras) };
    const command: Write = isPlainPut(given) ? given : checked(writeSchema, given, "write");
    const fault = faultOfWeight(command);
    if (fault) throw new ClientError("invalid", fault);

    const outcome = await backend.write(command, signal);
    if (outcome.kind === "conflict") {
      throw new ClientError("condition-failed", "The condition does not hold. Nothing was written.");
    }
    if (outcome.kind === "too-large") {
      throw new ClientError("too-large", `A transaction may read up to ${MAX_VALUE_BYTES} bytes. Nothing was written.`);
    }
    if (outcome.kind === "over-limit") throw new ClientError("too-large", OVER_LIMIT[outcome.limit]);
    if (outcome.kind === "no-lease") {
      throw new ClientError("no-lease", "The lease has ended, or never existed. Nothing was written.");
    }
    return outcome;
  }

  async function get(key: string, options: unknown = {}): Promise<unknown> {
    const { consistency, signal, as } = checked(getOptions, options, "options");
    const query = { op: "get", key: checked(field.key, key, "key") } as const;
    const { entry } = await backend.query<"entry">(query, consistency, signal);
    return entry ? decode(entry, as) : undefined;
  }

  async function list(options: unknown = {}): Promise<unknown> {
    const { consistency, signal, as, keysOnly, ...range } = checked(listOptions, options, "options");
    if (keysOnly) {
      const query = { op: "list", ...range, keysOnly } as const;
      const { revision, items, more } = await backend.query<"keys">(query, consistency, signal);
      return { revision, items, more };
    }
    const { revision, items, more } = await backend.query<"page">({ op: "list", ...range }, consistency, signal);
    return { revision, items: items.map((entry) => decode(entry, as)), more };
  }

  async function txn(transaction: unknown, options: unknown = {}): Promise<unknown> {
    const command = orInvalid("The transaction ", () => checkTxn(transaction, withLeaseId));
    const outcome = await write(command, checked(writeOptions, options, "options"));
    if (outcome.kind !== "txn") throw misfit();
    return { succeeded: outcome.succeeded, revision: outcome.revision, results: outcome.results };
  }

  async function* watch(options: unknown = {}): AsyncGenerator<unknown> {
    const { prefix, from, signal, as } = checked(watchOptions, options, "options");
    let feed: ChangeFeed | undefined;
    try {
      const first = from ?? (await backend.query<"head">({ op: "head" }, undefined, signal)).revision + 1;
      feed = backend.follow(prefix, Math.max(1, first));
      for (;;) {
        for (const change of (await feed.next(signal)).changes) {
          if (signal?.aborted) return;
          yield decode(change, as);
        }
      }
    } catch (error) {
      if (!signal?.aborted && !(error instanceof ClientError && error.code === "closed")) throw error;
    } finally {
      feed?.close();
    }
  }

  async function close(): Promise<void> {
    const revoked = leases.close();
    if (revoked) await revoked;
    await backend.close();
  }

  return {
    ...coordinationOn(backend, leases),
    members: membersOn(backend),
    async ready(options = {}) {
      const { timeoutMs, signal } = checked(readyOptions, options, "options");
      await backend.ready(timeoutMs, signal);
    },
    async put(key: string, value: unknown, options?: unknown) {
      const settings = options === undefined ? undefined : checked(putOptions, options, "options");
      const command = { op: "put", key, value: encode(value, settings?.as) };
      const outcome = await (!settings && isPlainPut(command)
        ? backend.write(command)
        : write(command, settings ?? {}, key));
      if (outcome.kind === "changed") return outcome.revision;
      throw misfit();
    },
    async delete(key, options = {}) {
      const outcome = await write({ op: "delete", key }, checked(deleteOptions, options, "options"), key);
      if (outcome.kind === "changed") return outcome.revision;
      if (outcome.kind === "missing") return undefined;
      throw misfit();
    },
    async deletePrefix(prefix, options = {}) {
      const outcome = await write({ op: "delete-prefix", prefix }, checked(writeOptions, options, "options"));
      if (outcome.kind !== "deleted") throw misfit();
      return { deleted: outcome.deleted, revision: outcome.revision };
    },
    async count(options = {}) {
      const { prefix, consistency, signal } = checked(countOptions, options, "options");
      for (let [count, after] = [0, ""]; ; ) {
        const part = await backend.query<"count">({ op: "count", prefix, after }, consistency, signal);
        count += part.count;
        after = part.last;
        if (!part.more) return { count, revision: part.revision };
      }
    },
    // The types of these results follow from the arguments, which only the interface's overloads can say.
    txn: txn as Kv["txn"],
    get: get as Kv["get"],
    list: list as Kv["list"],
    watch: watch as Kv["watch"],
    status: async (options = {}) => backend.status(checked(callOptions, options, "options").signal),
    close,
    [Symbol.asyncDispose]: close,
  };
}

function idOfLease(lease: unknown): unknown {
  return typeof lease === "object" && lease !== null && "id" in lease && lease.id !== undefined ? lease.id : lease;
}

function withLeaseId(operation: object): object {
  return "lease" in operation ? { ...operation, lease: idOfLease(operation.lease) } : operation;
}

function misfit(): ClientError {
  return new ClientError("outcome-unknown", "The outcome is unknown: the answer does not fit the write.");
}
