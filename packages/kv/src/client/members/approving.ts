import { equalValues } from "@nic/core";
import { type Approval, approve, type Configuration, nextConfiguration } from "@nic/replica/membership";
import { clusterKeyring, identityFromSecretKey } from "@nic/transport-ws/keys";
import { codeOf, reasonOf } from "../../api/errors.js";
import { faultOfKeyRoles } from "../../api/key-roles.js";
import { faultOfConfiguration } from "../../api/members.js";
import type { Cluster } from "../../config/cluster.js";
import { orInvalid } from "../checked.js";
import { ClientError } from "../errors.js";
import { type Approver, changeRefused, type MembersView } from "./backend.js";
import type { Intent } from "./intents.js";
import type { KnownChain } from "./known-chain.js";

/** A view from which changes can be made. */
export interface VerifiedView extends MembersView {
  readonly chain: KnownChain;
  readonly file: Cluster;
}

/** Throws `invalid` unless the caller has given a whole cluster file. */
export function verified(view: MembersView): VerifiedView {
  const { chain } = view;
  if (chain?.file) return { ...view, chain, file: chain.file };
  const given = chain ? "the whole cluster file, and not only its names and keys" : "the cluster file";
  throw new ClientError("invalid", `This takes ${given}, from which the members are verified.`);
}

/**
 * Epoch 0 is signed by nobody, and operators change it by editing their files. A first change that is made from an
 * outdated copy would undo those edits, and could bring back a revoked client.
 */
export function checkFirstEpoch({ chain, statuses, needed }: VerifiedView, force: boolean): void {
  if (chain.epoch > 0) return;
  const ours = chain.configuration;
  const differing = (field: "settings" | "fastPath" | "voters"): Configuration[] =>
    statuses.map(({ configuration }) => configuration).filter((theirs) => !equalValues(theirs[field], ours[field]));
  const advice = "so use a copy of the file that they run with";
  if (differing("settings").length >= needed) {
    throw changeRefused(`the clients in the cluster file are not the members' own, ${advice}`);
  }
  if (differing("fastPath").length >= needed) {
    throw changeRefused(`fastPath in the cluster file is not the members' own, ${advice}`);
  }
  // Members that reach each other through tunnels have files that differ, and then any one of those will do.
  const others = differing("voters");
  const agree = others.every(({ voters }) => equalValues(voters, others[0]?.voters ?? null));
  if (others.length === statuses.length && others.length >= needed && agree && !force) {
    throw changeRefused(`the addresses in the cluster file are not the members' own, ${advice}, or force it`);
  }
}

/** The configuration that the voters are to approve. It follows from the chain and the intent alone. */
export function nextFor(intent: Intent, { chain, statuses }: VerifiedView, force: boolean): Configuration {
  const current = chain.configuration;
  const next = orRefused(() => nextConfiguration(current, intent.changeOf(current, force)));
  const fault = faultOfConfiguration(next) ?? faultOfKeyRoles(current, next, chain.formerVoters.values());
  if (fault) throw changeRefused(fault);
  const least = Math.min(...statuses.map(({ role, maxVersion }) => (role === "retiree" ? Infinity : maxVersion)));
  if (next.version > Math.max(current.version, least) && !force) {
    throw changeRefused(`a member runs only versions up to ${least}, so upgrade every member first`);
  }
  return next;
}

/** An approval of `next` by each secret key or keyring, or none at all. */
export function approvalsOf(next: Configuration, keys: readonly (string | Approver)[], file: Cluster): Approval[] {
  const approvals = keys.map((key) => {
    if (typeof key !== "string") return orRefused(() => approve(next, key));
    const identity = orInvalid("", () => identityFromSecretKey(key));
    if (!next.voters.some(({ publicKey }) => publicKey === identity.publicKey)) {
      throw changeRefused(`the key ${identity.publicKey} is not a voter's in epoch ${next.epoch - 1}`);
    }
    return approve(next, clusterKeyring({ cluster: file.cluster, members: file.members, identity }));
  });
  const repeated = approvals.find(({ voter }, i) => approvals.findIndex((other) => other.voter === voter) < i);
  if (!repeated) return approvals;
  throw changeRefused(`the key of ${JSON.stringify(repeated.voter)} is given twice, and a voter approves only once`);
}

/** The replica's refusal as the client's, and any other error as it is. */
export function asClientError(error: unknown): unknown {
  return codeOf(error) === "CHANGE_REFUSED"
    ? new ClientError("change-refused", reasonOf(error), { cause: error })
    : error;
}

function orRefused<T>(make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw asClientError(error);
  }
}
