import { isUtf8 } from "node:buffer";
import { type Command, Option } from "commander";
import { Client } from "../client/client.js";
import { DEMO } from "../config/defaults.js";
import type { Consistency } from "../service/store.js";
import { print } from "../terminal.js";
import * as parse from "./arguments.js";
import { describeStatus } from "./status-view.js";

const DEFAULT_ENDPOINT = `http://${DEMO.host}:${DEMO.port}`;
/** Past a replica's own deadline at the default delay, so that its more exact answer comes first. */
const DEFAULT_TIMEOUT_S = 20;
const MAX_TIMEOUT_S = 3600;
const CONSISTENCIES: readonly Consistency[] = ["linearizable", "local"];

interface ClientOptions {
  readonly endpoint?: readonly URL[];
  readonly timeout: number;
  readonly json?: true;
}

/** Adds the commands that talk to a running cluster. */
export function addClientCommands(program: Command): void {
  const add = (name: string, description: string): Command =>
    program
      .command(name)
      .description(description)
      .option("--endpoint <URL,...>", `the replicas to try, in order (default: ${DEFAULT_ENDPOINT})`, parse.endpoints)
      .option(
        "--timeout <SECONDS>",
        "how long to wait for each",
        parse.wholeNumber(1, MAX_TIMEOUT_S),
        DEFAULT_TIMEOUT_S,
      )
      .option("--json", "print one line of JSON");

  add("put", "set a key to a value")
    .argument("<KEY>", "any text, up to 1 KiB", parse.key)
    .argument("<VALUE>", "any text; put -- before KEY if either starts with a dash", parse.exactText)
    .action(async (key: string, value: string, options: ClientOptions) => {
      printRevision(await clientFor(options).put(key, Buffer.from(value)), options);
    });

  add("get", "print a key's value")
    .argument("<KEY>", "the key to read", parse.key)
    .addOption(new Option("--consistency <MODE>", "local needs no quorum, and may be stale").choices(CONSISTENCIES))
    .action(async (key: string, options: ClientOptions & { readonly consistency?: Consistency }) => {
      const { revision, value } = await clientFor(options).get(key, options.consistency);
      if (options.json) print(JSON.stringify({ key, revision, ...valueFields(Buffer.from(value)) }));
      else printRaw(value);
    });

  add("del", "delete a key")
    .argument("<KEY>", "the key to delete", parse.key)
    .action(async (key: string, options: ClientOptions) =>
      printRevision(await clientFor(options).delete(key), options),
    );

  add("status", "show one replica's state and its view of the others").action(async (options: ClientOptions) => {
    const status = await clientFor(options).status();
    print(...(options.json ? [JSON.stringify(status)] : describeStatus(status)));
  });
}

function clientFor({ endpoint = [new URL(DEFAULT_ENDPOINT)], timeout }: ClientOptions): Client {
  return new Client(endpoint, timeout * 1000);
}

function printRevision(revision: number, { json }: ClientOptions): void {
  print(json ? JSON.stringify({ revision }) : `revision ${revision}`);
}

function valueFields(value: Buffer): { value: string } | { valueBase64: string } {
  return isUtf8(value) ? { value: value.toString() } : { valueBase64: value.toString("base64") };
}

function printRaw(value: Uint8Array): void {
  process.stdout.write(value);
  // A pipe or a file gets the exact bytes. On a terminal the prompt should start a line of its own.
  if (process.stdout.isTTY && value.at(-1) !== 0x0a) process.stdout.write("\n");
}
