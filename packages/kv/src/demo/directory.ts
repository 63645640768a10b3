import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { DEMO } from "../api/defaults.js";
import { reasonOf, UsageError } from "../api/errors.js";
import { formatAddress } from "../config/address.js";
import type { Cluster } from "../config/cluster.js";
import { clusterPathIn, createCluster, formatFor } from "../config/cluster-directory.js";
import { clusterFile, readClusterFile } from "../config/cluster-file.js";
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
  const ports = await findMeshPorts(port, earlier?.members.length ?? nodes ?? DEMO.nodes);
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
  replaceFile(clusterFile(clusterPathIn(directory), cluster));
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
  if (nodes !== undefined && nodes !== cluster.members.length) {
    throw new UsageError(
      `${dir} holds a cluster of ${cluster.members.length}, so --nodes ${nodes} needs another --dir.`,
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
