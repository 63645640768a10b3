import type { Membership } from "@nic/replica";
import type { Approval } from "@nic/replica/membership";
import { codeOf } from "../api/errors.js";
import { ClientError } from "../client/errors.js";
import { asClientError } from "../client/members/approving.js";
import type { Approver, MembersBackend, MembersView } from "../client/members/backend.js";
import { KnownChain } from "../client/members/known-chain.js";
import type { Cluster } from "../config/cluster.js";
import { clientErrorOf } from "./failures.js";

/** What `LocalMembers` runs on. */
export interface LocalMembersParts {
  readonly membership: Membership;
  readonly cluster: Cluster;
  readonly keyring: Approver;
  readonly closed: AbortSignal;
  ready(signal?: AbortSignal): Promise<void>;
}

/** The members as the replica in this process knows them. */
export class LocalMembers implements MembersBackend {
  private readonly chain: KnownChain;

  constructor(private readonly parts: LocalMembersParts) {
    this.chain = new KnownChain(parts.cluster, parts.cluster);
  }

  get ownKeyring(): Approver {
    return this.parts.keyring;
  }

  async view(signal?: AbortSignal): Promise<MembersView> {
    const { chain } = this;
    const { membership, closed } = this.parts;
    signal?.throwIfAborted();
    closed.throwIfAborted();
    const fault = chain.extend(chain.epoch, membership.chain(chain.epoch));
    if (fault) throw new ClientError("unavailable", fault);
    return { chain, statuses: [membership.status()], needed: 1 };
  }

  async submit(approvals: readonly Approval[], signal?: AbortSignal): Promise<readonly string[]> {
    const { membership, ready } = this.parts;
    // A voter that has just started has reached nobody yet, and would refuse any change for losing the quorum.
    if (membership.status().role === "voter") await ready(signal);
    try {
      return (await membership.submit(approvals)).approvedBy;
    } catch (error) {
      throw codeOf(error) === "CHANGE_REFUSED" ? asClientError(error) : clientErrorOf(error, false);
    }
  }
}
