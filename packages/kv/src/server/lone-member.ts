import { chmodSync, existsSync, statSync } from "node:fs";
import { join } from "node:path";
import type { Storage } from "@nic/replica";
import { generateIdentity, type Identity } from "@nic/transport-ws";
import { FRAME_MODES, MAX_DELAY_MS } from "../api/defaults.js";
import type { Cluster } from "../config/cluster.js";
import { keyFile, readKeyFile } from "../config/key-file.js";
import { replaceFile } from "../config/new-files.js";
import { openDataDirectory } from "./data-directory.js";

// A cluster that starts as one member, with no cluster file. Its key is in its data directory, and all else follows from the key. The
// stored data is tied to the cluster's and the member's names, so how they are derived is part of the stored format.

const KEY_FILE = "lone-member.key";
const NAME = "first";
const CLUSTER_NAME_DIGITS = 16;

/** A lone member, and its storage, which the caller closes. */
export interface LoneMember {
  readonly cluster: Cluster;
  readonly identity: Identity;
  readonly storage: Storage;
}

/** Opens the data directory of a lone member. If it is new, the member gets a new key. */
export async function openLoneDirectory(path: string): Promise<LoneMember> {
  const storage = await openDataDirectory(path, { alone: true, claim: (opened) => provideKey(path, opened) });
  try {
    const identity = await readKeyFile(join(path, KEY_FILE));
    return { cluster: clusterOf(identity), identity, storage };
  } catch (error) {
    await storage.close();
    throw error;
  }
}

/** Throws if the directory is a lone member's, unless `cluster` is the one that has grown from it. */
export function refuseLoneDirectory(path: string, { cluster, members }: Cluster): void {
  const isGrown = members.length === 1 && members.every((founder) => clusterOf(founder).cluster === cluster);
  if (isGrown || !existsSync(join(path, KEY_FILE))) return;
  const advice = "Open it with openKv and only the option data, or give this member another directory";
  throw new Error(`The data directory ${path} holds a cluster of one that has no cluster file. ${advice}.`);
}

/** The storage's lock is held, so no other process makes a key at the same time. */
function provideKey(path: string, storage: Storage): void {
  const file = join(path, KEY_FILE);
  if (existsSync(file)) {
    // A copy may have lost its mode. Windows has none to restore.
    if (process.platform !== "win32" && (statSync(file).mode & 0o077) !== 0) chmodSync(file, 0o600);
    return;
  }
  const [anything] = storage.range(Uint8Array.of(0), Uint8Array.of(255, 255));
  if (anything !== undefined) {
    const advice = `Give the options cluster and key too. If it was a cluster of one, put its ${KEY_FILE} back`;
    throw new Error(`The data directory ${path} belongs to a member that has a cluster file. ${advice}.`);
  }
  replaceFile(keyFile(file, generateIdentity()));
}

function clusterOf({ publicKey }: Pick<Identity, "publicKey">): Cluster {
  return {
    format: 2,
    cluster: `kv-${publicKey.replace("nic_public_", "").slice(0, CLUSTER_NAME_DIGITS)}`,
    maxDelayMs: MAX_DELAY_MS.default,
    frames: FRAME_MODES[0],
    fastPath: true,
    members: [{ name: NAME, publicKey }],
  };
}
