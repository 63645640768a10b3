import { isUtf8 } from "node:buffer";
import { type Command, Option } from "commander";
import { documentOf, documentOfTxn, parseTxn } from "../api/documents.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { bufferOf } from "../api/json.js";
import { MAX_JSON_BYTES, MAX_TTL_S, PAGE_ITEMS } from "../api/limits.js";
import type { OperationResult } from "../api/outcomes.js";
import type { Client, ReadOptions, Transaction } from "../client/api.js";
import { clientOn } from "../client/client.js";
import { decodeText } from "../config/text-file.js";
import { print, printAndWait } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, withSession } from "./connection.js";
import { readBytes, readValue, STANDARD_INPUT } from "./input.js";
import { abortOn } from "./stop-signal.js";

interface WriteFlags extends ConnectionOptions {
  readonly idempotencyKey?: string;
  readonly ifRevision?: number;
  readonly ifAbsent?: true;
  readonly ttl?: number;
  readonly file?: string;
}

interface ReadFlags extends ConnectionOptions, ReadOptions {
  readonly after?: string;
  readonly limit?: number;
  readonly from?: number;
}

const number = (least: number): ((text: string) => number) => parse.wholeNumber(least, Number.MAX_SAFE_INTEGER);
const consistency = (): Option =>
  new Option("--consistency <MODE>", "local needs no quorum, and may be stale").choices(["linearizable", "local"]);
const ifRevision = (): Option =>
  new Option("--if-revision <N>", "only if the key was last written at this revision").argParser(number(0));
const idempotencyKey = (): Option =>
  new Option("--idempotency-key <ID>", "apply it once, however often this command is run").argParser(parse.id);

/** Adds the commands that read and write a running cluster. */
export function addClientCommands(program: Command): void {
  addConnected(program, "put", "set a key to a value")
    .argument("<KEY>", "any text, up to 1 KiB", parse.key)
    .argument(
      "[VALUE]",
      "by default, or as -, standard input; put -- before KEY if either starts with a dash",
      parse.exactText,
    )
    .option("--file <FILE>", "take the value's exact bytes from this file", parse.path)
    .option("--ttl <SECONDS>", "let the key expire", parse.wholeNumber(1, MAX_TTL_S))
    .addOption(ifRevision())
    .option("--if-absent", "only if the key does not exist")
    .addOption(idempotencyKey())
    .action(put);

  addConnected(program, "get", "print a key's value")
    .argument("<KEY>", "the key to read", parse.key)
    .addOption(consistency())
    .action(get);

  addConnected(program, "del", "delete a key")
    .argument("<KEY>", "the key to delete", parse.key)
    .addOption(ifRevision())
    .addOption(idempotencyKey())
    .action(del);

  addConnected(program, "list", "print the keys that start with a prefix, in byte order")
    .argument("[PREFIX]", "by default, all keys", parse.prefix, "")
    .option("--after <KEY>", "start after this key", parse.prefix)
    .option("--limit <N>", "stop after so many keys", number(1))
    .addOption(consistency())
    .action(list);

  addConnected(program, "watch", "print each change to the keys that start with a prefix, until Ctrl-C")
    .argument("[PREFIX]", "by default, all keys", parse.prefix, "")
    .option("--from <REVISION>", "start with this revision (default: the next)", number(0))
    .option("--limit <N>", "stop after so many changes", number(1))
    .action(watch);

  addConnected(program, "txn", "run a transaction; the status is 1 if its conditions do not hold")
    .argument("[FILE]", "its JSON; - is standard input", parse.path, STANDARD_INPUT)
    .addOption(idempotencyKey())
    .action(txn);
}

function withClient(flags: ConnectionOptions, use: (client: Client) => Promise<void>): Promise<void> {
  return withSession(flags, (session) => use(clientOn(session)));
}

async function put(key: string, argument: string | undefined, flags: WriteFlags): Promise<void> {
  // Commander's own check of conflicts runs before a switch is read from its variable.
  if (flags.ifAbsent && flags.ifRevision !== undefined)
    throw new UsageError("Give --if-absent or --if-revision, and not both.");
  const value = await readValue(argument, flags.file);
  const { ttl, idempotencyKey } = flags;
  const options = { ttl, idempotencyKey, ifRevision: flags.ifAbsent ? 0 : flags.ifRevision };
  return withClient(flags, async (client) => printRevision(await client.put(key, value, options), flags));
}

function del(key: string, flags: WriteFlags): Promise<void> {
  const { ifRevision, idempotencyKey } = flags;
  return withClient(flags, async (client) => {
    printRevision((await client.delete(key, { ifRevision, idempotencyKey })) ?? noSuchKey(key), flags);
  });
}

function get(key: string, flags: ReadFlags): Promise<void> {
  return withClient(flags, async (client) => {
    const entry = (await client.get(key, { consistency: flags.consistency })) ?? noSuchKey(key);
    if (flags.json) print(JSON.stringify(documentOf(entry)));
    else printRaw(entry.value);
  });
}

function list(prefix: string, flags: ReadFlags): Promise<void> {
  return withClient(flags, async (client) => {
    let { after, limit: left = Number.POSITIVE_INFINITY } = flags;
    for (let more = true; more && left > 0; ) {
      const limit = Math.min(left, PAGE_ITEMS.most);
      const page = await client.list({ prefix, after, limit, consistency: flags.consistency });
      const lines = page.items.map((entry) => (flags.json ? JSON.stringify(documentOf(entry)) : entry.key));
      more = (await printAndWait(lines)) && page.more;
      after = page.items.at(-1)?.key;
      left -= page.items.length;
    }
  });
}

function watch(prefix: string, flags: ReadFlags): Promise<void> {
  const signal = abortOn("SIGINT", "SIGTERM");
  return withClient(flags, async (client) => {
    signal.addEventListener("abort", () => client.close());
    let left = flags.limit ?? Number.POSITIVE_INFINITY;
    for await (const change of client.watch({ prefix, from: flags.from, signal })) {
      const line = flags.json
        ? JSON.stringify(documentOf(change))
        : `${change.revision} ${change.type} ${describe(change)}`;
      if (!(await printAndWait([line])) || --left === 0) return;
    }
  });
}

async function txn(path: string, flags: WriteFlags): Promise<void> {
  const transaction = await readTransaction(path);
  await withClient(flags, async (client) => {
    const result = await client.txn(transaction, { idempotencyKey: flags.idempotencyKey });
    if (flags.json) print(JSON.stringify(documentOfTxn(result)));
    else print(...result.results.map(describeResult), `revision ${result.revision}`);
    if (!result.succeeded) throw new Error('The conditions do not hold, so the list "failure" was run.');
  });
}

async function readTransaction(path: string): Promise<Transaction> {
  try {
    const text = decodeText(await readBytes(path, MAX_JSON_BYTES));
    const { compare, success, failure } = parseTxn(text);
    return { compare, success, failure };
  } catch (cause) {
    throw new Error(`The transaction ${path === STANDARD_INPUT ? "" : `in ${path} `}${reasonOf(cause)}`, { cause });
  }
}

/** In quotes, so that no key or value can pass for the rest of the line. */
function describe({ key, value }: { readonly key: string; readonly value?: Uint8Array }): string {
  if (value === undefined) return JSON.stringify(key);
  const bytes = bufferOf(value);
  return `${JSON.stringify(key)} ${isUtf8(bytes) ? JSON.stringify(bytes.toString()) : `base64:${bytes.toString("base64")}`}`;
}

function describeResult(result: OperationResult): string {
  if (result.op === "delete-prefix") return `${result.op} ${JSON.stringify(result.prefix)} deleted ${result.deleted}`;
  const found = result.op === "get" ? result.entry : result.revision === null ? null : result;
  return `${result.op} ${found ? `${describe(found)} at ${found.revision}` : `${describe(result)} missing`}`;
}

function noSuchKey(key: string): never {
  throw new Error(`There is no key "${key}".`);
}

function printRevision(revision: number, { json }: ConnectionOptions): void {
  print(json ? JSON.stringify({ revision }) : `revision ${revision}`);
}

function printRaw(value: Uint8Array): void {
  process.stdout.write(value);
  // A pipe or a file gets the exact bytes. On a terminal the prompt should start a line of its own.
  if (process.stdout.isTTY && value.at(-1) !== 0x0a) process.stdout.write("\n");
}
