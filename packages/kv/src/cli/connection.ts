import { type Command, Option } from "commander";
import { DEMO } from "../api/defaults.js";
import { UsageError } from "../api/errors.js";
import type { Kv } from "../client/api.js";
import { type ConnectExtras, connect } from "../client/connect.js";
import { ClientError } from "../client/errors.js";
import { kvOn } from "../client/kv.js";
import { DEFAULT_TIMEOUT_MS, type Session } from "../client/session.js";
import { readClusterFile } from "../config/cluster-file.js";
import { readNamedFile } from "../config/text-file.js";
import { readAuthorities } from "../config/tls-files.js";
import { readToken } from "../config/token.js";
import { print } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { seconds } from "./duration.js";

/** Reads `--timeout`, in seconds. */
export const parseTimeout = seconds(0.001, 3600);

/** The options of every command that talks to a cluster. */
export interface ConnectionOptions {
  readonly endpoint?: readonly URL[];
  readonly cluster?: string;
  readonly key?: string;
  readonly tokenFile?: string;
  readonly ca?: string;
  readonly timeout?: number;
  readonly json?: true;
}

/** Adds a command with those options. */
export function addConnected(program: Command, name: string, description: string): Command {
  return addConnectionOptions(program.command(name).description(description));
}

/** `keysOf` says whose key `--key` is. */
export function addConnectionOptions(command: Command, keysOf: "client" | "voters" = "client"): Command {
  const key =
    keysOf === "client"
      ? new Option("--key <FILE>", "this client's key file, if the cluster lists client keys").argParser(parse.path)
      : new Option("--key <FILE>", "a voter's key file, to approve with; it may be repeated").argParser(parse.paths);
  return command
    .option("--endpoints, --endpoint <URL,...>", `the replicas to ask (default: ${demoEndpoint(0)})`, parse.endpoints)
    .option("--cluster <FILE>", "believe only what f+1 members of this cluster file have signed", parse.path)
    .addOption(key)
    .option("--token-file <FILE>", "the replicas' bearer token", parse.path)
    .option("--ca <FILE>", "the certificates to trust for https, in PEM", parse.path)
    .option(
      "--timeout <TIME>",
      `how long to keep trying (default: ${DEFAULT_TIMEOUT_MS / 1000}s, and longer while replicas work on it)`,
      parseTimeout,
    )
    .option("--json", "print JSON, one line a result, and a failure with its code");
}

/** Runs `use` on a session, and closes that. */
export async function withSession(
  options: ConnectionOptions,
  use: (session: Session) => Promise<void>,
  extras: ConnectExtras = {},
): Promise<void> {
  if (options.key !== undefined && options.cluster === undefined) throw new UsageError("--key needs --cluster.");
  const cluster = options.cluster === undefined ? undefined : await readClusterFile(options.cluster);
  const settings = {
    endpoints:
      options.endpoint ??
      (cluster?.later?.shown.members ?? cluster?.members ?? [undefined]).map((_, i) => demoEndpoint(i)),
    key: options.key === undefined ? undefined : await readNamedFile("key file", options.key),
    token: await readToken(options.tokenFile),
    ca: await readAuthorities(options.ca),
    timeoutMs: options.timeout && Math.round(options.timeout * 1000),
  };

  let session: Session | undefined;
  try {
    session = connect(settings, { ...extras, file: cluster });
    await use(session);
  } catch (error) {
    throw error instanceof ClientError && error.code === "invalid" ? new UsageError(error.message) : error;
  } finally {
    session?.close();
  }
}

/** Runs `use` on a client, and closes that. */
export function withKv(options: ConnectionOptions, use: (kv: Kv) => Promise<void>): Promise<void> {
  return withSession(options, async (session) => {
    const kv = kvOn(session);
    try {
      await use(kv);
    } finally {
      await kv.close();
    }
  });
}

/** Prints `document` under `--json`, and otherwise `lines`. */
export function printResult({ json }: ConnectionOptions, document: object, ...lines: readonly string[]): void {
  print(...(json ? [JSON.stringify(document)] : lines));
}

export function demoEndpoint(index: number): string {
  return `http://${DEMO.host}:${DEMO.port + index}`;
}
