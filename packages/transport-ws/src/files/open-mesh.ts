import { fileURLToPath } from "node:url";
import { NicError } from "@nic/core";
import type { Identity, Mesh, MeshOptions } from "../api.js";
import { createMesh } from "../create-mesh.js";
import { fieldsOf, isRecord, refuse } from "../options/fields.js";
import { BURST } from "./bounds.js";
import type { ChainedCluster } from "./chained-cluster.js";
import { readClusterFile } from "./cluster-file.js";
import { reasonOf } from "./errors.js";
import { readKeyFile } from "./key-file.js";
import { readMemberKey } from "./member-key.js";

/** What `openMesh` takes: two files, and those options of `createMesh` that the files do not hold. */
export interface OpenMeshOptions
  extends Pick<MeshOptions, "join" | "listen" | "tls" | "limits" | "settings" | "onEvent"> {
  /** The path, or `file:` URL, of the cluster file that `nic-kv init` wrote. */
  readonly cluster: string | { readonly href: string };
  /** The path, or `file:` URL, of this member's key file. */
  readonly key: string | { readonly href: string };
}

const OPTIONS: readonly (keyof OpenMeshOptions)[] = [
  "cluster",
  "key",
  "join",
  "listen",
  "tls",
  "limits",
  "settings",
  "onEvent",
];

/**
 * `createMesh` for the member that a cluster file and a key file describe. A replica on it takes `fastPath`, `burst`,
 * `snapshotBytes` and `chain` from the file too. Rejects with `INVALID_CONFIG`, which names the file and the field, or the option.
 */
export async function openMesh(options: OpenMeshOptions): Promise<Mesh> {
  if (!isRecord(options)) refuse("openMesh needs an object with the paths cluster and key.");
  fieldsOf(options, undefined, OPTIONS);
  const { cluster: clusterFile, key: keyFile, settings = {}, ...others } = options;
  if (!isRecord(settings) || Symbol.iterator in settings) refuse("The option settings must be a plain object.");
  const { cluster, identity } = await readFiles(pathOf(clusterFile, "cluster"), pathOf(keyFile, "key"), others.join);
  const { members, frames, maxDelayMs, burst, snapshotBytes, fastPath, later } = cluster;
  const mesh = await createMesh({
    ...others,
    ...{ cluster: cluster.cluster, members, identity, frames, maxDelayMs },
    // The replica finds this member's address in the chain, or in its storage if that is further on.
    ...(later && { join: true }),
    settings: {
      ...settings,
      "cluster file: burst": burst ?? BURST.default,
      "cluster file: fastPath": String(fastPath ?? false),
      "cluster file: snapshotBytes": snapshotBytes ?? "default",
    },
  });
  const replica = { ...mesh.nodeDefaults?.replica, burst, snapshotBytes, fastPath, chain: later?.chain };
  return { ...mesh, nodeDefaults: { ...mesh.nodeDefaults, replica } };
}

async function readFiles(
  clusterPath: string,
  keyPath: string,
  join: boolean | undefined,
): Promise<{ cluster: ChainedCluster; identity: Identity }> {
  try {
    const cluster = await readClusterFile(clusterPath);
    if (join) return { cluster, identity: await readKeyFile(keyPath) };
    return { cluster, ...(await readMemberKey(cluster, clusterPath, keyPath)) };
  } catch (cause) {
    throw new NicError("INVALID_CONFIG", reasonOf(cause), { cause });
  }
}

function pathOf(given: unknown, option: string): string {
  const href = isRecord(given) ? given.href : undefined;
  if (typeof href === "string" && href.startsWith("file:")) return fileURLToPath(href);
  // An error about a file names its path, so a secret key must not be taken for one.
  if (typeof given === "string" && given.trim() !== "" && !/^\s*(\{|nic_secret_[\da-f]{8})|\n/i.test(given))
    return given;
  return refuse(`The option ${option} must be the path of the ${option} file. To pass its contents, use createMesh.`);
}
