import { codeOf, reasonOf, UsageError } from "../api/errors.js";
import { chainSourcesAt } from "../client/chain-sources.js";
import { ClientError } from "../client/errors.js";
import { kvOn } from "../client/kv.js";
import type { Cluster } from "../config/cluster.js";
import { readClusterFile } from "../config/cluster-file.js";
import { readKeyFile } from "../config/key-file.js";
import { readToken } from "../config/token.js";
import { withLatestCluster } from "../server/latest-cluster.js";
import type { MemberFiles } from "../server/self.js";
import { type MemberPlan, startMember } from "../server/start-member.js";
import type { EmbeddedKv, OpenOptions } from "./api.js";
import { LocalBackend } from "./local-backend.js";
import { checkOptions, type Settings } from "./options.js";

/**
 * Starts a member of the store in this process. It resolves once the data directory and the ports are claimed, without
 * waiting for the other members. It rejects with a `ClientError`: `unavailable` if the directory or a port is in use,
 * and otherwise `invalid`.
 *
 * @example
 * ```ts
 * import { openKv } from "@nic/kv";
 *
 * await using kv = await openKv({ cluster: "conf/cluster.json", key: "conf/a.key", data: "data" });
 * await kv.put("greeting", "hello");
 * ```
 */
export async function openKv(options: OpenOptions): Promise<EmbeddedKv> {
  const settings = checkOptions(options);
  try {
    const files = await readFiles(settings);
    const clientSecret = await readClientSecret(settings, files?.cluster);
    const member = await startMember(await planOf(settings, files));
    const backend = new LocalBackend(member, { timeoutMs: settings.timeoutMs, clientSecret });
    return { ...kvOn(backend), endpoint: member.endpoint };
  } catch (cause) {
    const reason = cause instanceof UsageError ? withOptionNames(cause.message) : reasonOf(cause);
    throw new ClientError(isInUse(cause) ? "unavailable" : "invalid", reason, { cause });
  }
}

async function readFiles({ cluster: clusterPath, key: keyPath }: Settings): Promise<MemberFiles | undefined> {
  if (clusterPath === undefined || keyPath === undefined) return undefined;
  return { cluster: await readClusterFile(clusterPath), clusterPath, keyPath };
}

/** Keys can be listed while the member runs, so this refuses one only where the file is sure to be right. */
async function readClientSecret(settings: Settings, given: Cluster | undefined): Promise<string | undefined> {
  const { clientKey, cluster, join, data } = settings;
  if (clientKey === undefined) return undefined;
  const { publicKey, secretKey } = await readKeyFile(clientKey);
  if (!given?.clients || given.clients.some((client) => client.publicKey === publicKey)) return secretKey;
  if (join || given.later || (await withLatestCluster(given, data)).wasKept) return secretKey;
  throw new Error(`The key in ${clientKey} is not one of the clients in the cluster file ${cluster}.`);
}

async function planOf(settings: Settings, files: MemberFiles | undefined): Promise<MemberPlan> {
  const { data, http, httpCert, httpKey, tokenFile, allowOpen, log, listen, tlsCert, tlsKey, tlsCa } = settings;
  const token = tokenFile === undefined ? undefined : await readToken(tokenFile);
  return {
    ...{ files, dataPath: data, listen, tlsCert, tlsKey, tlsCa, voteAtOnce: settings.voteAtOnce },
    ...{ join: settings.join, chainSources: settings.endpoints && chainSourcesAt(settings.endpoints) },
    http: http && { http, httpCert, httpKey, token, allowOpen },
    logOf: log && (await import("./callback-log.js")).logTo(log),
  };
}

/** The checks that `serve` shares name its flags, and each flag is an option here. */
function withOptionNames(message: string): string {
  const camelCase = (flag: string): string => flag.replace(/-(\w)/g, (_, letter: string) => letter.toUpperCase());
  return message.replace(/(?<=^| )--([a-z-]+)/g, (_, flag: string) => camelCase(flag));
}

/** Whether to try again later could help. */
function isInUse(error: unknown): boolean {
  if (!(error instanceof Error)) return codeOf(error) === "EADDRINUSE";
  const code = codeOf(error);
  return (
    code === "EADDRINUSE" || (code === "STORAGE_REFUSED" && / is in use /.test(error.message)) || isInUse(error.cause)
  );
}
