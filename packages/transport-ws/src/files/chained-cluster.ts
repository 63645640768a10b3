import { Buffer } from "node:buffer";
import { createHash } from "node:crypto";
import type { Member } from "@nic/core";
import * as z from "zod";
import { CHAINED_FORMAT } from "./bounds.js";
import { address, type Cluster, checkClients, clients, fastPath, fixedFields, member, membersOf } from "./cluster.js";

// The cluster file of a later epoch. A member runs on its `founding` and its `chain`, so the cluster's id and the
// settings that the mesh compares stay those of epoch 0. The other fields show people where the chain leads.

/** What a file shows of its epoch. */
export interface ShownEpoch {
  readonly epoch: number;
  readonly version: number;
  readonly fastPath: boolean;
  readonly members: readonly Member[];
  readonly learner?: Member | undefined;
  readonly leaving?: string | undefined;
  readonly clients?: readonly Member[] | undefined;
}

/**
 * A cluster file of any epoch. Outside `later`, all is as in epoch 0: `members` are the founders. The founder of a
 * cluster of one may have had no address.
 */
export interface ChainedCluster extends Omit<Cluster, "members"> {
  readonly members: readonly Member[];
  readonly later?: { readonly shown: ShownEpoch; readonly chain: readonly Uint8Array[] } | undefined;
}

const COUNT_FORM = "must be a whole number from 0 up";
const count = z.int(COUNT_FORM).min(0, COUNT_FORM);
const text = z.string("must be text");

// It takes whatever a configuration can hold.
const shownMember = z.strictObject(
  { name: text, address: text.exactOptional(), publicKey: text },
  "must be an object with a name and a publicKey",
);
const shownMembers = z.array(shownMember, "must be a list");

const HANDOVER_FORM = "must be a handover in base64";
const handover = z
  .string(HANDOVER_FORM)
  .refine((given) => Buffer.from(given, "base64").toString("base64") === given, HANDOVER_FORM)
  .transform((given) => new Uint8Array(Buffer.from(given, "base64")));

const founding = z
  .strictObject(
    { fastPath, members: membersOf(member.extend({ address: address.exactOptional() })), clients: clients.optional() },
    "must be an object with the members of epoch 0",
  )
  .superRefine(checkClients);

const EDITED = "does not fit the rest. This file is not to be edited: print it again, or change the running cluster";

/** Each message reads on from the name of its field. */
export const chainedSchema: z.ZodType<ChainedCluster> = z
  .strictObject({
    format: z.literal(CHAINED_FORMAT),
    ...fixedFields,
    epoch: count,
    version: count,
    fastPath: fastPath.unwrap(),
    members: shownMembers,
    learner: shownMember.optional(),
    leaving: text.optional(),
    clients: shownMembers.optional(),
    founding,
    chain: z.array(handover, "must be a list of handovers"),
    checksum: text,
  })
  .transform((file, context) => {
    const { format, epoch, version, fastPath, members, learner, leaving, clients, ...rest } = file;
    const { founding, chain, checksum, ...fixed } = rest;
    const shown = { epoch, version, fastPath, members, learner, leaving, clients };
    if (checksum !== checksumOf(shown, chain))
      context.addIssue({ code: "custom", path: ["checksum"], message: EDITED });
    return { format: 2, ...fixed, ...founding, later: { shown, chain } };
  });

/** The text of the file for the epoch that `chain` leads to. `cluster` is from a file of any epoch. */
export function formatChainedCluster(cluster: ChainedCluster, shown: ShownEpoch, chain: readonly Uint8Array[]): string {
  const { maxDelayMs, frames, snapshotBytes, burst } = cluster;
  const file = {
    ...{ format: CHAINED_FORMAT, cluster: cluster.cluster, maxDelayMs, frames, snapshotBytes, burst },
    ...inOrder(shown),
    founding: { fastPath: cluster.fastPath, members: cluster.members.map(holderOf), clients: cluster.clients },
    chain: chain.map((each) => Buffer.from(each).toString("base64")),
    checksum: checksumOf(shown, chain),
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}

/** It catches an edit that would have no effect, also in a program that cannot verify the chain. It stops no forger. */
function checksumOf(shown: ShownEpoch, chain: readonly Uint8Array[]): string {
  const hash = createHash("sha256").update(JSON.stringify(inOrder(shown)));
  for (const each of chain) hash.update(each);
  return hash.digest("hex").slice(0, 16);
}

function inOrder({ epoch, version, fastPath, members, learner, leaving, clients }: ShownEpoch): object {
  const holders = { members: members.map(holderOf), learner: learner && holderOf(learner) };
  return { epoch, version, fastPath, ...holders, leaving, clients: clients?.map(holderOf) };
}

function holderOf({ name, address, publicKey }: Member): object {
  return { name, address, publicKey };
}
