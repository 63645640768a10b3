import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Handover } from "@nic/replica/membership";
import { DEMO } from "../api/defaults.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { formatAddress } from "../config/address.js";
import { type Cluster, parseCluster } from "../config/cluster.js";
import { clusterPathIn, createCluster, formatFor } from "../config/cluster-directory.js";
import { clusterFile, readClusterFile } from "../config/cluster-file.js";
import { clusterFileAfter } from "../config/epochs.js";
import { replaceFile } from "../config/new-files.js";
import { findMeshPorts } from "./ports.js";

/** Marks a cluster as the demo's own, and so as one whose addresses it may change. */
const PREFIX = "demo-";

/** The options of `nic-kv demo`. */
export interface DemoOptions {
  readonly nodes?: number;
  readonly dir?: string;
  readonly port: number;
  readonly fastPath?: true;
}

/** The directory that holds a demo's cluster file, keys, data and logs. */
export interface DemoFiles {
  readonly directory: string;
  readonly temporary: boolean;
  /** Whether an earlier run left it. */
  readonly reused: boolean;
  /** Whether that run was in the other mode. */
  readonly modeChanged: boolean;
  /** With this run's mesh addresses and mode. */
  readonly cluster: Cluster;
}

/** Finds the cluster of an earlier run in `dir`, or makes a new one. It writes nothing if a port is taken. */
export async function openDemoFiles({ dir, nodes, port, fastPath }: DemoOptions): Promise<DemoFiles> {
  const earlier = dir === undefined ? undefined : await earlierCluster(dir, nodes);
  const ports = await findMeshPorts(port, earlier ? votersIn(earlier).length : (nodes ?? DEMO.nodes));
  if (dir !== undefined && earlier?.later) {
    // From epoch 1 on, the addresses and the mode are the configuration's, and no file can change them.
    if (earlier.later.shown.fastPath !== Boolean(fastPath)) {
      const flag = `${fastPath ? "without" : "with"} --fast-path`;
      throw new UsageError(`The members in ${dir} have changed, so the demo cannot change its mode. Run it ${flag}.`);
    }
    return { directory: dir, temporary: false, reused: true, modeChanged: false, cluster: earlier };
  }
  const addresses = ports.map((meshPort) => formatAddress({ host: DEMO.host, port: meshPort }));
  const directory = dir ?? makeTemporaryDirectory();

  const cluster = earlier
    ? {
        ...earlier,
        format: formatFor({ ...earlier, fastPath }),
        fastPath,
        members: earlier.members.map((member, i) => ({ ...member, address: addresses[i] as string })),
      }
    : createCluster(directory, {
        prefix: PREFIX,
        fastPath,
        members: addresses.map((address, i) => ({ name: `n${i + 1}`, address })),
      });
  const modeChanged = earlier !== undefined && Boolean(earlier.fastPath) !== Boolean(fastPath);
  return { directory, temporary: dir === undefined, reused: earlier !== undefined, modeChanged, cluster };
}

/**
 * Brings the cluster file up to date, for whoever restarts a replica by hand. Call it once the replicas have opened
 * their data, which shows that no other demo is running from this directory.
 */
export function saveClusterFile({ directory, cluster }: DemoFiles): void {
  if (!cluster.later) replaceFile(clusterFile(clusterPathIn(directory), cluster));
}

/** Saves the cluster file of the epoch that `chain` leads to, and returns the files with it. */
export function saveEpoch(files: DemoFiles, chain: readonly Handover[]): DemoFiles {
  const text = clusterFileAfter(files.cluster, chain);
  replaceFile({ ...clusterFile(clusterPathIn(files.directory), files.cluster), text });
  return { ...files, cluster: parseCluster(JSON.parse(text)) };
}

/** The voters of the file's own epoch. */
export function votersIn({ members, later }: Cluster): Cluster["members"] {
  return later?.shown.members ?? members;
}

/** Removes the directory, if it was made for this run only. */
export function releaseDemoFiles({ directory, temporary }: Pick<DemoFiles, "directory" | "temporary">): void {
  if (temporary) rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
}

async function earlierCluster(dir: string, nodes: number | undefined): Promise<Cluster | undefined> {
  const path = clusterPathIn(dir);
  if (!existsSync(path)) return undefined;
  const cluster = await readClusterFile(path);
  if (!cluster.cluster.startsWith(PREFIX)) {
    throw new Error(`${path} was not made by the demo. Run it with "serve", or give the demo another --dir.`);
  }
  if (nodes !== undefined && nodes !== votersIn(cluster).length) {
    throw new UsageError(
      `${dir} holds a cluster of ${votersIn(cluster).length}, so --nodes ${nodes} needs another --dir.`,
    );
  }
  return cluster;
}

function makeTemporaryDirectory(): string {
  try {
    return mkdtempSync(join(tmpdir(), "nic-demo-"));
  } catch (error) {
    throw new Error(`Cannot make a directory in ${tmpdir()}: ${reasonOf(error)}. Name one with --dir.`, {
      cause: error,
    });
  }
}
