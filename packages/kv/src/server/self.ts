import type { MembershipStatus, Storage } from "@nic/replica";
import type { Identity } from "@nic/transport-ws";
import type { Address } from "../config/address.js";
import { type Cluster, memberIn } from "../config/cluster.js";
import { readKeyFile } from "../config/key-file.js";
import { readTlsFiles, type Tls, type TlsPaths } from "../config/tls-files.js";
import { type KnownCluster, withLatestCluster } from "./latest-cluster.js";
import { openLoneDirectory } from "./lone-member.js";
import type { MemberLog } from "./member-log.js";

/** What the log calls a member until a configuration names it. No member can have this name. */
const UNNAMED = "(joining)";

/** The files that say who a member is. */
export interface MemberFiles {
  readonly cluster: Cluster;
  /** Where `cluster` came from, for error messages. */
  readonly clusterPath: string;
  readonly keyPath: string;
}

/** Where to find out who a member is. */
export interface SelfPlan extends TlsPaths {
  /** Without them, the member began as a cluster of one, and its identity is in its data directory. */
  readonly files: MemberFiles | undefined;
  readonly dataPath: string;
  readonly listen?: Address | undefined;
  /** Whether the key may be one that the file does not list. */
  readonly join?: boolean | undefined;
}

/** Who a member is, as far as can be known before its replica runs. */
export interface Self extends KnownCluster {
  readonly identity: Identity;
  readonly name: string;
  /** Whether its address is to come from the replica's configuration, and not from epoch 0. */
  readonly followsChain: boolean;
  /** Whether either file lists client keys. A port that relied on keys opens again after they have been removed. */
  readonly hasHadClients: boolean;
  readonly tls: Tls;
  /** A lone member has had to open it to find out. The caller closes it. */
  readonly storage?: Storage;
}

export async function findSelf(plan: SelfPlan): Promise<Self> {
  const { files, dataPath } = plan;
  if (files) return describe(plan, files.cluster, await readKeyFile(files.keyPath));
  const { cluster, identity, storage } = await openLoneDirectory(dataPath);
  try {
    return { ...(await describe(plan, cluster, identity)), storage };
  } catch (error) {
    await storage.close();
    throw error;
  }
}

async function describe(plan: SelfPlan, given: Cluster, identity: Identity): Promise<Self> {
  const { files, dataPath, join = false } = plan;
  const known = await withLatestCluster(given, dataPath);
  const { cluster, wasKept } = known;
  const member = memberIn(cluster, identity.publicKey);
  // A retiree is in no file, and its storage refuses any other key.
  if (files && !member && !join && !wasKept) {
    const detail = `no member has the publicKey ${identity.publicKey}. A new member must be started with --join, or join in openKv`;
    throw new Error(`The key in ${files.keyPath} is not in the cluster file ${files.clusterPath}: ${detail}.`);
  }
  const followsChain = join || !files || cluster.later !== undefined;
  return {
    ...{ ...known, identity, name: member?.name ?? UNNAMED, followsChain },
    hasHadClients: [given, cluster].some(({ clients, later }) => (clients ?? later?.shown.clients) !== undefined),
    tls: await readTlsFiles(plan, followsChain ? undefined : member?.address, plan.listen),
  };
}

/** What the operator should hear once the member has started. */
export function* noticesOf(
  { edited, identity }: Self,
  { role }: MembershipStatus,
): Iterable<Parameters<MemberLog["notice"]>> {
  if (edited.length > 0) {
    const advice = 'Since epoch 0 has ended, only "nic-kv member" changes them.';
    yield [
      "file-edited",
      `The cluster file's ${edited.join(" and ")} differ from epoch 0's, and are ignored. ${advice}`,
    ];
  }
  if (role === "outsider") {
    const command = `nic-kv member add NAME=${identity.publicKey}@HOST:PORT`;
    yield ["joining", `Waiting for the voters to approve this key, with "member replace" or: ${command}`];
  }
}
