import { randomBytes } from "node:crypto";
import { join } from "node:path";
import { generateIdentity } from "@nic/transport-ws";
import { UsageError } from "../api/errors.js";
import { addressOf, type Cluster, clusterSchema } from "./cluster.js";
import { clusterFile } from "./cluster-file.js";
import { keyFile } from "./key-file.js";
import { createFiles, type NewFile } from "./new-files.js";

/** A client or a member of a cluster to be. Without a public key, it gets a new pair. */
export interface PlannedHolder {
  readonly name: string;
  readonly publicKey?: string | undefined;
}

/** A member of a cluster to be. */
export interface PlannedMember extends PlannedHolder {
  readonly address: string;
}

/** A cluster to be. */
export interface ClusterPlan extends Partial<Pick<Cluster, "maxDelayMs" | "frames" | "burst" | "fastPath">> {
  /** The start of the cluster's name. A random ending sets it apart from an earlier one with the same keys. */
  readonly prefix: string;
  readonly members: readonly PlannedMember[];
  readonly clients?: readonly PlannedHolder[] | undefined;
}

export function clusterPathIn(directory: string): string {
  return join(directory, "cluster.json");
}

export function keyPathIn(directory: string, member: string): string {
  return join(directory, `${member}.key`);
}

/** The lowest format that has these fields, so that an earlier release's commands can read the file if they can use it. */
export function formatFor({ burst, fastPath }: Pick<Cluster, "burst" | "fastPath">): Cluster["format"] {
  return burst === undefined && fastPath === undefined ? 1 : 2;
}

/** Writes a new cluster file and its members' new keys into `directory`: all of them, or none. */
export function createCluster(directory: string, { prefix, members, clients, ...settings }: ClusterPlan): Cluster {
  const keys: NewFile[] = [];
  const withKey = (holder: PlannedHolder): PlannedHolder => {
    if (holder.publicKey !== undefined) return holder;
    const identity = generateIdentity();
    keys.push(keyFile(keyPathIn(directory, holder.name), identity));
    return { ...holder, publicKey: identity.publicKey };
  };
  const parsed = clusterSchema.safeParse({
    format: formatFor(settings),
    cluster: `${prefix}${randomBytes(8).toString("hex")}`,
    ...settings,
    members: members.map(withKey),
    clients: clients?.map(withKey),
  });
  if (!parsed.success) {
    const { path: [setting, index, field] = [], message } = parsed.error.issues[0] ?? {};
    const [flag, holders] = setting === "clients" ? ["--client", clients] : ["--member", members];
    const holder = holders?.[Number(index)];
    const subject = holder ? `${flag} "${holder.name}": its ${String(field)}` : `The field ${String(setting)}`;
    throw new UsageError(`${subject} ${message}.`);
  }
  const hasPath = parsed.data.members.some((member) => addressOf(member).path !== "/");
  const cluster: Cluster = hasPath ? { ...parsed.data, format: 2 } : parsed.data;
  createFiles([clusterFile(clusterPathIn(directory), cluster), ...keys]);
  return cluster;
}
