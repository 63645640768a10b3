import { type Command, Option } from "commander";
import { BURST, DEMO, FRAME_MODES, MAX_DELAY_MS } from "../api/defaults.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { chainSourcesAt } from "../client/chain-sources.js";
import { type Address, MAX_PORT } from "../config/address.js";
import type { Cluster } from "../config/cluster.js";
import type { PlannedHolder, PlannedMember } from "../config/cluster-directory.js";
import type { TlsPaths } from "../config/tls-files.js";
import { readToken } from "../config/token.js";
import type { DemoOptions } from "../demo/directory.js";
import { columns, print } from "../output/terminal.js";
import type { HttpAccessOptions } from "../server/http-access.js";
import type { LogFormat } from "../server/log.js";
import { tuneV8 } from "../server/v8-flags.js";
import * as parse from "./arguments.js";
import { milliseconds } from "./duration.js";
import { abortOn } from "./stop-signal.js";

const FAST_PATH_HELP = "let one member propose the blocks, which is faster";

interface InitOptions extends Pick<Cluster, "maxDelayMs" | "frames" | "burst" | "fastPath"> {
  readonly dir: string;
  readonly member: readonly PlannedMember[];
  readonly client?: readonly PlannedHolder[];
}

interface ServeOptions extends TlsPaths, Omit<HttpAccessOptions, "token"> {
  readonly cluster: string;
  readonly key: string;
  readonly data: string;
  readonly tokenFile?: string;
  readonly listen?: Address;
  readonly logFormat: LogFormat;
  readonly join?: boolean;
  readonly endpoint?: string;
}

/**
 * Adds the commands that make and run a cluster. Each imports what it needs when it runs, so that `get` and `put` do
 * not pay for loading the mesh and the database.
 */
export function addClusterCommands(program: Command): void {
  program
    .command("demo")
    .description("run a cluster on this machine until Ctrl-C")
    .option("--nodes <N>", `how many replicas (default: ${DEMO.nodes})`, parse.wholeNumber(1, DEMO.maxNodes))
    .option("--dir <DIR>", "keep the keys and the data here, for the next run (default: a temporary one)", parse.path)
    .option(
      "--port <PORT>",
      "the first replica's HTTP port; the others follow",
      parse.wholeNumber(1, MAX_PORT),
      DEMO.port,
    )
    .option("--fast-path", FAST_PATH_HELP)
    .action(demo);

  program
    .command("init")
    .description("write a cluster file, and a key for each member")
    .requiredOption("--dir <DIR>", "where to write cluster.json and each NAME.key", parse.path)
    .requiredOption(
      "--member <NAME=HOST:PORT...>",
      "a member and its mesh address; NAME=PUBLICKEY@HOST:PORT for one that has made its own key",
      parse.members,
    )
    .option(
      "--client <NAME...>",
      "serve only these clients; NAME=PUBLICKEY for one that has made its own key",
      parse.clients,
    )
    .option(
      "--max-delay-ms <MS>",
      "the longest that a message takes to be sent, carried and handled",
      milliseconds(MAX_DELAY_MS.least, MAX_DELAY_MS.most),
      MAX_DELAY_MS.default,
    )
    .addOption(
      new Option("--frames <MODE>", "sealed also encrypts what replicas send")
        .choices(FRAME_MODES)
        .default(FRAME_MODES[0]),
    )
    .option(
      "--burst <N>",
      `how many blocks each member may start in twice the delay (default: ${BURST.default})`,
      parse.wholeNumber(BURST.least, BURST.most),
    )
    .option("--fast-path", FAST_PATH_HELP)
    .action(init);

  program
    .command("keygen")
    .description("write one secret key, and print its public half")
    .requiredOption("--out <FILE>", "the key file to create", parse.path)
    .action(keygen);

  program
    .command("serve")
    .description("run one replica")
    .requiredOption("--cluster <FILE>", "the cluster file", parse.path)
    .requiredOption("--key <FILE>", "this member's key file, which decides who it is", parse.path)
    .requiredOption("--data <DIR>", "this member's data directory; it is created if need be", parse.path)
    .addOption(
      new Option("--http <HOST:PORT>", "where to serve clients")
        .argParser(parse.address)
        .default({ host: DEMO.host, port: DEMO.port }, `${DEMO.host}:${DEMO.port}`),
    )
    .option("--join", "wait until this key is approved as a member, and take its name and address from that")
    .option(
      "--endpoints, --endpoint <URL,...>",
      "with --join: where to ask for the chain, if the file's members are gone",
      (list, earlier?: string) => (earlier ? `${earlier},${list}` : list),
    )
    .option("--http-cert <FILE>", "serve clients over TLS, with this certificate chain in PEM", parse.path)
    .option("--http-key <FILE>", "the private key of --http-cert", parse.path)
    .option("--token-file <FILE>", "ask clients for this bearer token", parse.path)
    .option("--allow-open", "serve beyond loopback even with neither client keys nor a token")
    .option("--listen <HOST:PORT>", "where the mesh binds (default: this member's address)", parse.meshAddress)
    .option("--tls-cert <FILE>", "the certificate chain for this member's wss:// address, in PEM", parse.path)
    .option("--tls-key <FILE>", "the private key of that certificate, in PEM", parse.path)
    .option("--tls-ca <FILE>", "the authorities to trust at wss:// addresses (default: the runtime's)", parse.path)
    .option("--vote-at-once", "vote despite a lost disk: only for when too many were lost for the cluster to go on")
    .addOption(
      new Option("--log-format <FORMAT>", "auto is text on a terminal, and JSON elsewhere")
        .choices(["auto", "text", "json"] satisfies LogFormat[])
        .default("auto"),
    )
    .action(serve);
}

async function demo(options: DemoOptions): Promise<void> {
  const stop = abortOn("SIGINT", "SIGTERM", "SIGHUP");
  const { runDemo } = await import("../demo/demo.js");
  await runDemo(options, stop);
}

async function init({ dir, member: members, client: clients, ...settings }: InitOptions): Promise<void> {
  const { clusterPathIn, createCluster, keyPathIn } = await import("../config/cluster-directory.js");
  createCluster(dir, { prefix: "kv-", members, clients, ...settings });
  const keys = [...members, ...(clients ?? [])]
    .filter(({ publicKey }) => publicKey === undefined)
    .map(({ name }) => [keyPathIn(dir, name), `secret: for ${name} alone`]);
  print(...columns([[clusterPathIn(dir), "for every member and client"], ...keys]));
}

async function keygen({ out }: { readonly out: string }): Promise<void> {
  const { generateIdentity } = await import("@nic/transport-ws");
  const { keyFile } = await import("../config/key-file.js");
  const { createFiles } = await import("../config/new-files.js");
  const identity = generateIdentity();
  createFiles([keyFile(out, identity)]);
  print(identity.publicKey);
}

async function serve(options: ServeOptions, command: Command): Promise<void> {
  const { cluster: clusterPath, key, data, tokenFile, endpoint, ...rest } = options;
  // NIC_ENDPOINT may be set for the client's commands, so only --join gives it a meaning here.
  if (!options.join && command.getOptionValueSource("endpoint") === "cli")
    throw new UsageError("--endpoint needs --join.");
  const chainSources = options.join && endpoint !== undefined ? chainSourcesAt(endpointsIn(endpoint)) : undefined;
  const stop = abortOn("SIGINT", "SIGTERM");
  const { readClusterFile } = await import("../config/cluster-file.js");
  const cluster = await readClusterFile(clusterPath);
  const token = await readToken(tokenFile);
  const { runMember } = await import("../server/member.js");
  tuneV8();
  await runMember({ cluster, clusterPath, keyPath: key, dataPath: data, token, ...rest }, { stop, chainSources });
}

function endpointsIn(list: string): URL[] {
  try {
    return parse.endpoints(list);
  } catch (error) {
    throw new UsageError(`--endpoint is wrong. ${reasonOf(error)}`);
  }
}
