import type { Command } from "commander";
import type { Consistency } from "../api/commands.js";
import { documentOf } from "../api/documents.js";
import { PAGE_ITEMS } from "../api/limits.js";
import { print, printAndWait, printRaw } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, printResult, withKv } from "./connection.js";
import { describeEntry, textOf } from "./entry-text.js";
import { noSuchKey } from "./failure.js";
import * as flag from "./flags.js";
import { abortOn } from "./stop-signal.js";

interface ReadFlags extends ConnectionOptions, flag.PrefixFlag {
  readonly consistency?: Consistency;
  readonly after?: string;
  readonly limit?: number;
  readonly keysOnly?: true;
  readonly countOnly?: true;
  readonly withRevision?: true;
  readonly from?: number;
}

interface Item {
  readonly key: string;
  readonly value?: Uint8Array;
}

/** Adds `get`, `list` and `watch`. */
export function addReadCommands(program: Command): void {
  addRangeOptions(addConnected(program, "get", "print a key's value, or the keys and values under a prefix"))
    .argument("[KEY]", "the key to read", parse.prefix)
    .addOption(flag.prefix("print each key that starts with this, and its value on the next line"))
    .action(get);

  addRangeOptions(addConnected(program, "list", "print the keys that start with a prefix, in byte order"))
    .argument("[PREFIX]", "by default, all keys", parse.prefix)
    .addOption(flag.prefix("the same as PREFIX"))
    .action(list);

  addConnected(program, "watch", "print each change to the keys that start with a prefix, until Ctrl-C")
    .argument("[PREFIX]", "by default, all keys", parse.prefix)
    .addOption(flag.prefix("the same as PREFIX"))
    .option("--from <REVISION>", "start with this revision (default: the next)", parse.atLeast(0))
    .addOption(flag.limit("changes"))
    .action(watch);
}

function addRangeOptions(command: Command): Command {
  return command
    .option("--after <KEY>", "start after this key", parse.prefix)
    .addOption(flag.limit("keys"))
    .option("--keys-only", "fetch and print no values")
    .option("--count-only", "print only how many keys there are")
    .option("--with-revision", "end with a line that gives the store's revision")
    .addOption(flag.consistency());
}

function get(argument: string | undefined, flags: ReadFlags, command: Command): Promise<void> {
  const prefix = flag.prefixIn(argument, flags);
  if (prefix !== undefined) {
    return printRange(prefix, flags, command, ({ key, value }) => (value ? [key, textOf(value)] : [key]));
  }
  flag.refuseFlags(command, ["after", "limit", "keys-only", "count-only", "with-revision"], "needs --prefix.");
  const key = flag.keyIn(argument);
  return withKv(flags, async (kv) => {
    const entry = (await kv.get(key, { consistency: flags.consistency })) ?? noSuchKey(key);
    if (flags.json) print(JSON.stringify(documentOf(entry)));
    else printRaw(entry.value);
  });
}

function list(argument: string | undefined, flags: ReadFlags, command: Command): Promise<void> {
  return printRange(flag.prefixIn(argument, flags) ?? argument ?? "", flags, command, ({ key }) => [key]);
}

function printRange(
  prefix: string,
  flags: ReadFlags,
  command: Command,
  linesOf: (item: Item) => string[],
): Promise<void> {
  if (flags.countOnly) return printCount(prefix, flags, command);
  return withKv(flags, async (kv) => {
    let { after, limit: left = Number.POSITIVE_INFINITY } = flags;
    let [revision, more]: [number | undefined, boolean] = [undefined, true];
    while (more && left > 0) {
      const range = { prefix, after, limit: Math.min(left, PAGE_ITEMS.most), consistency: flags.consistency };
      const page = await (flags.keysOnly ? kv.list({ ...range, keysOnly: true }) : kv.list(range));
      const items: readonly Item[] = page.items;
      const lines = items.flatMap((item) => (flags.json ? JSON.stringify(documentOf(item)) : linesOf(item)));
      if (!(await printAndWait(lines))) return;
      // A watch from after the first page's revision misses no change to any page.
      revision ??= page.revision;
      more = page.more;
      after = items.at(-1)?.key;
      left -= items.length;
    }
    if (flags.withRevision) printResult(flags, { revision, more }, `revision ${revision}`);
  });
}

function printCount(prefix: string, flags: ReadFlags, command: Command): Promise<void> {
  flag.refuseFlags(command, ["after", "limit", "keys-only"], "does not go with --count-only.");
  return withKv(flags, async (kv) => {
    const { count, revision } = await kv.count({ prefix, consistency: flags.consistency });
    printResult(flags, { count, revision }, String(count), ...(flags.withRevision ? [`revision ${revision}`] : []));
  });
}

function watch(argument: string | undefined, flags: ReadFlags): Promise<void> {
  const prefix = flag.prefixIn(argument, flags) ?? argument;
  const signal = abortOn("SIGINT", "SIGTERM");
  return withKv(flags, async (kv) => {
    signal.addEventListener("abort", () => void kv.close());
    let left = flags.limit ?? Number.POSITIVE_INFINITY;
    for await (const change of kv.watch({ prefix, from: flags.from, signal })) {
      const line = flags.json
        ? JSON.stringify(documentOf(change))
        : `${change.revision} ${change.type} ${describeEntry(change)}`;
      if (!(await printAndWait([line])) || --left === 0) return;
    }
  });
}
