import { type Member, quorumsOf } from "@nic/core";
import { type Configuration, type Handover, verifyChain } from "@nic/replica/membership";
import { type ClusterKeyring, clusterKeyring } from "@nic/transport-ws/keys";
import { reasonOf } from "../../api/errors.js";
import { clientsOf } from "../../api/members.js";
import type { ClusterIdentity } from "../../api/signatures.js";
import type { Cluster } from "../../config/cluster.js";
import { firstConfiguration } from "../../config/epochs.js";

/** More than a cluster file can carry. Only whoever has the voters' keys can make a chain this long. */
export const MAX_CHAIN_BYTES = 32 * 1024 * 1024;

/** The voters of one epoch, as a client counts their signatures. */
export interface Voters {
  readonly epoch: number;
  /** Public keys by name. */
  readonly keys: ReadonlyMap<string, string>;
  /** How many must give the same answer. */
  readonly needed: number;
  /** How many can be counted on to answer at all. */
  readonly quorum: number;
}

/** The handovers that have been verified from epoch 0 on, and where they lead. It only ever grows. */
export class KnownChain {
  voters: Voters;
  readonly handovers: Handover[] = [];
  /** The name of each voter that has been removed, with the key that it last had. */
  readonly formerVoters = new Map<string, string>();
  /** The name of each client in any epoch before this one. */
  readonly earlierClients = new Set<string>();
  /** The voter that the latest change of voters removed, if it removed one. */
  retiree: Member | null = null;
  /** Whether the latest change of voters that has ended was cancelled. */
  wasCancelled = false;
  private bytes = 0;
  private current: Configuration | undefined;
  private checker: ClusterKeyring | undefined;

  /** `file` is missing if the caller gave only the founders' names and keys. Its own chain is yet to be added. */
  constructor(
    private readonly identity: ClusterIdentity,
    readonly file: Cluster | undefined,
  ) {
    this.voters = votersOf(0, identity.members);
  }

  get epoch(): number {
    return this.voters.epoch;
  }

  get configuration(): Configuration {
    this.current ??= this.file
      ? firstConfiguration(this.file)
      : { ...NO_CHANGES, voters: this.verifier.founders.map(({ name, publicKey }) => ({ name, publicKey })) };
    return this.current;
  }

  /**
   * Takes those of `handovers` that are new, of which the first ends the epoch `after`. It stops at the first that does
   * not hold, and returns why.
   */
  extend(after: number, handovers: readonly Handover[]): string | undefined {
    for (const handover of handovers.slice(this.epoch - after)) {
      if (this.bytes + handover.length > MAX_CHAIN_BYTES) return `The chain takes more than ${MAX_CHAIN_BYTES} bytes.`;
      try {
        this.enter(verifyChain(this.configuration, [handover], this.verifier), handover);
      } catch (error) {
        return reasonOf(error);
      }
    }
    return undefined;
  }

  private get verifier(): ClusterKeyring {
    // The cluster's id does not depend on addresses, but a keyring wants them.
    const members = this.identity.members.map((member, i) => ({ ...member, address: `unused-${i}.invalid:1` }));
    this.checker ??= clusterKeyring({ cluster: this.identity.cluster, members });
    return this.checker;
  }

  private enter(next: Configuration, handover: Handover): void {
    const last = this.configuration;
    const keys = new Set(next.voters.map(({ publicKey }) => publicKey));
    const retiree = last.voters.find(({ publicKey }) => !keys.has(publicKey)) ?? null;
    const isPromotion = retiree !== null || keys.size !== last.voters.length;
    if (retiree) this.formerVoters.set(retiree.name, retiree.publicKey);
    if (isPromotion) this.retiree = retiree;
    if (isPending(last) && !isPending(next)) this.wasCancelled = !isPromotion;
    for (const { name } of clientsOf(last) ?? []) this.earlierClients.add(name);
    this.current = next;
    this.voters = votersOf(next.epoch, next.voters);
    this.handovers.push(handover);
    this.bytes += handover.length;
  }
}

const NO_CHANGES = { epoch: 0, learner: null, leaving: null, version: 0, fastPath: false, settings: null } as const;

/** Whether the voters are to change, once the next ones are ready. */
export function isPending({ learner, leaving }: Configuration): boolean {
  return learner !== null || leaving !== null;
}

function votersOf(epoch: number, members: readonly Member[]): Voters {
  const { oneCorrect, quorum } = quorumsOf(members.length);
  return { epoch, keys: new Map(members.map(({ name, publicKey }) => [name, publicKey])), needed: oneCorrect, quorum };
}
