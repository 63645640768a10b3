import type { Command } from "commander";
import { documentOfTxn, parseTxn } from "../api/documents.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { MAX_JSON_BYTES } from "../api/limits.js";
import type { AnyOperation, Transaction } from "../client/api.js";
import { decodeText } from "../config/text-file.js";
import { print } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, printResult, withKv } from "./connection.js";
import { timeToLive } from "./duration.js";
import { describeResult } from "./entry-text.js";
import { Failure, noSuchKey } from "./failure.js";
import * as flag from "./flags.js";
import { readBytes, readValue, STANDARD_INPUT } from "./input.js";

interface WriteFlags extends ConnectionOptions, flag.PrefixFlag {
  readonly idempotencyKey?: string;
  readonly ifRevision?: number;
  readonly ifAbsent?: true;
  readonly ttl?: number;
  readonly lease?: number;
  readonly file?: string;
  readonly all?: true;
}

/** Adds `put`, `del` and `txn`. */
export function addWriteCommands(program: Command): void {
  addConnected(program, "put", "set a key to a value")
    .argument("<KEY>", "any text, up to 1 KiB", parse.key)
    .argument(
      "[VALUE]",
      "by default, or as -, standard input; put -- before KEY if either starts with a dash",
      parse.exactText,
    )
    .option("--file <FILE>", "take the value's exact bytes from this file", parse.path)
    .option("--ttl <TIME>", "let the key expire", timeToLive)
    .option("--lease <ID>", "delete the key when this lease ends", parse.atLeast(1))
    .addOption(flag.ifRevision())
    .option("--if-absent", "only if the key does not exist")
    .addOption(flag.idempotencyKey())
    .action(put);

  addConnected(program, "del", "delete a key, or all keys that start with a prefix")
    .argument("[KEY]", "the key to delete", parse.prefix)
    .addOption(flag.prefix("delete the keys that start with this, in one step"))
    .option("--all", "delete every key, in one step")
    .addOption(flag.ifRevision())
    .addOption(flag.idempotencyKey())
    .action(del);

  addConnected(program, "txn", "run a transaction; the status is 1 if its conditions do not hold")
    .argument("[FILE]", "its JSON; - is standard input", parse.path, STANDARD_INPUT)
    .addOption(flag.idempotencyKey())
    .action(txn);
}

async function put(key: string, argument: string | undefined, flags: WriteFlags): Promise<void> {
  const { ttl, lease, idempotencyKey } = flags;
  // Commander's own check of conflicts runs before a switch is read from its variable.
  if (flags.ifAbsent && flags.ifRevision !== undefined)
    throw new UsageError("Give --if-absent or --if-revision, and not both.");
  if (ttl !== undefined && lease !== undefined) throw new UsageError("Give --ttl or --lease, and not both.");
  const value = await readValue(argument, flags.file);
  const options = { ttl, lease, idempotencyKey, ifRevision: flags.ifAbsent ? 0 : flags.ifRevision };
  return withKv(flags, async (kv) => printRevision(await kv.put(key, value, options), flags));
}

function del(argument: string | undefined, flags: WriteFlags): Promise<void> {
  const prefix = flag.prefixIn(argument, flags);
  if (flags.all && (prefix ?? argument)) throw new UsageError("Give --all without a key or a prefix.");
  if (flags.all) return deletePrefix("", flags);
  // An unset shell variable would otherwise empty the store.
  if (prefix === "") throw new UsageError("The prefix is empty. To delete every key, give --all.");
  if (prefix !== undefined) return deletePrefix(prefix, flags);

  const key = flag.keyIn(argument);
  const { ifRevision, idempotencyKey } = flags;
  return withKv(flags, async (kv) => {
    printRevision((await kv.delete(key, { ifRevision, idempotencyKey })) ?? noSuchKey(key), flags);
  });
}

function deletePrefix(prefix: string, flags: WriteFlags): Promise<void> {
  if (flags.ifRevision !== undefined) throw new UsageError("--if-revision is for one key. For a prefix, use txn.");
  return withKv(flags, async (kv) => {
    const { deleted, revision } = await kv.deletePrefix(prefix, { idempotencyKey: flags.idempotencyKey });
    printResult(flags, { deleted, revision }, `deleted ${deleted}, revision ${revision}`);
  });
}

async function txn(path: string, flags: WriteFlags): Promise<void> {
  const transaction = await readTransaction(path);
  await withKv(flags, async (kv) => {
    const result = await kv.txn(transaction, { idempotencyKey: flags.idempotencyKey });
    if (flags.json) print(JSON.stringify(documentOfTxn(result)));
    else print(...result.results.map(describeResult), `revision ${result.revision}`);
    if (result.succeeded) return;
    throw new Failure("condition-failed", 'The conditions do not hold, so the list "failure" was run.');
  });
}

async function readTransaction(path: string): Promise<Transaction<AnyOperation>> {
  try {
    const text = decodeText(await readBytes(path, MAX_JSON_BYTES));
    const { compare, success, failure } = parseTxn(text);
    return { compare, success, failure };
  } catch (cause) {
    throw new Failure("invalid", `The transaction ${path === STANDARD_INPUT ? "" : `in ${path} `}${reasonOf(cause)}`);
  }
}

function printRevision(revision: number, flags: ConnectionOptions): void {
  printResult(flags, { revision }, `revision ${revision}`);
}
