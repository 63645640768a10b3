import type { Command } from "commander";
import { DEMO } from "../api/defaults.js";
import { UsageError } from "../api/errors.js";
import { connect } from "../client/connect.js";
import { ClientError } from "../client/errors.js";
import { DEFAULT_TIMEOUT_MS, type Session } from "../client/session.js";
import { readClusterFile } from "../config/cluster-file.js";
import { readNamedFile } from "../config/text-file.js";
import { readAuthorities } from "../config/tls-files.js";
import { readToken } from "../config/token.js";
import * as parse from "./arguments.js";

export const MAX_TIMEOUT_S = 3600;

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
  return program
    .command(name)
    .description(description)
    .option("--endpoint <URL,...>", `the replicas to ask (default: ${demoEndpoint(0)})`, parse.endpoints)
    .option("--cluster <FILE>", "believe only what f+1 members of this cluster file have signed", parse.path)
    .option("--key <FILE>", "this client's key file, if the cluster lists client keys", parse.path)
    .option("--token-file <FILE>", "the replicas' bearer token", parse.path)
    .option("--ca <FILE>", "the certificates to trust for https, in PEM", parse.path)
    .option(
      "--timeout <SECONDS>",
      `how long to keep trying (default: ${DEFAULT_TIMEOUT_MS / 1000}, and longer while replicas work on it)`,
      parse.wholeNumber(1, MAX_TIMEOUT_S),
    )
    .option("--json", "print JSON, one line a result");
}

/** Runs `use` on a session, and closes that. */
export async function withSession(options: ConnectionOptions, use: (session: Session) => Promise<void>): Promise<void> {
  if (options.key !== undefined && options.cluster === undefined) throw new UsageError("--key needs --cluster.");
  const cluster = options.cluster === undefined ? undefined : await readClusterFile(options.cluster);
  const settings = {
    endpoints: options.endpoint ?? (cluster?.members ?? [undefined]).map((_, i) => demoEndpoint(i)),
    cluster,
    key: options.key === undefined ? undefined : await readNamedFile("key file", options.key),
    token: await readToken(options.tokenFile),
    ca: await readAuthorities(options.ca),
    timeoutMs: options.timeout && options.timeout * 1000,
  };

  let session: Session | undefined;
  try {
    session = connect(settings);
    await use(session);
  } catch (error) {
    throw error instanceof ClientError && error.code === "invalid" ? new UsageError(error.message) : error;
  } finally {
    session?.close();
  }
}

export function demoEndpoint(index: number): string {
  return `http://${DEMO.host}:${DEMO.port + index}`;
}
