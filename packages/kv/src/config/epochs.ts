import { isDeepStrictEqual } from "node:util";
import { type Configuration, type Handover, verifyChain } from "@nic/replica/membership";
import { formatChainedCluster, type ShownEpoch } from "@nic/transport-ws/internal";
import { clusterKeyring } from "@nic/transport-ws/keys";
import { reasonOf } from "../api/errors.js";
import { clientsOf, settingsOf } from "../api/members.js";
import type { Cluster } from "./cluster.js";

// Between cluster files and configurations. It reads and writes no file.

/** The handovers that a cluster file carries, from epoch 0 on. */
export function chainIn(cluster: Cluster): readonly Handover[] {
  return cluster.later?.chain ?? [];
}

/** The configuration of epoch 0, as a replica with this file has it. */
export function firstConfiguration(cluster: Cluster): Configuration {
  const voters = clusterKeyring(cluster).founders;
  const { fastPath = false, clients } = cluster;
  return { epoch: 0, voters, learner: null, leaving: null, version: 0, fastPath, settings: settingsOf(clients) };
}

/** Where `chain` leads from epoch 0: by default, to the file's own epoch. Throws `CHAIN_REFUSED`. */
export function configurationIn(cluster: Cluster, chain = chainIn(cluster)): Configuration {
  return verifyChain(firstConfiguration(cluster), chain, clusterKeyring(cluster));
}

/** Returns `cluster` if its chain holds, and leads to what it shows. An error reads on from the name of the file. */
export function checkChain(cluster: Cluster): Cluster {
  if (!cluster.later) return cluster;
  let configuration: Configuration;
  try {
    configuration = configurationIn(cluster);
  } catch (cause) {
    throw new Error(`has a chain that does not hold. ${reasonOf(cause)}`, { cause });
  }
  const expected = shownOf(configuration);
  const { shown } = cluster.later;
  const field = (Object.keys(expected) as (keyof ShownEpoch)[]).find(
    (name) => !isDeepStrictEqual(plain(shown[name]), plain(expected[name])),
  );
  if (field !== undefined) throw new Error(`is wrong: ${field} is not what its chain leads to.`);
  return cluster;
}

/**
 * The text of the cluster file at the end of `chain`, which starts at epoch 0. `cluster` is from a file of any epoch.
 * Throws `CHAIN_REFUSED`.
 */
export function clusterFileAfter(cluster: Cluster, chain: readonly Handover[]): string {
  return clusterFileOf(cluster, configurationIn(cluster, chain), chain);
}

/** The same, for a caller that has verified that `chain` leads to `configuration`. */
export function clusterFileOf(cluster: Cluster, configuration: Configuration, chain: readonly Handover[]): string {
  if (chain.length > 0 || cluster.members.some(({ address }) => address === undefined)) {
    return formatChainedCluster(cluster, shownOf(configuration), chain);
  }
  return `${JSON.stringify({ ...cluster, later: undefined }, null, 2)}\n`;
}

function shownOf(configuration: Configuration): ShownEpoch {
  const { epoch, version, fastPath, voters: members, learner, leaving } = configuration;
  const clients = clientsOf(configuration);
  return {
    ...{ epoch, version, fastPath, members, learner: learner ?? undefined, leaving: leaving ?? undefined },
    clients: clients?.length ? clients : undefined,
  };
}

/** Objects from a decoder may have no prototype. */
function plain(value: unknown): unknown {
  return JSON.parse(JSON.stringify(value ?? null));
}
