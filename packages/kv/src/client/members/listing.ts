import type { MembershipStatus } from "@nic/replica";
import type { Configuration } from "@nic/replica/membership";
import { clientsOf } from "../../api/members.js";
import type { ClusterConfiguration, MemberList } from "./api.js";
import type { MembersView } from "./backend.js";

/** What the caller is shown of a view. It shares nothing with the chain, which a caller could otherwise alter. */
export function listIn(view: MembersView): MemberList {
  const { chain, statuses } = view;
  const [first] = statuses as [MembershipStatus];
  // Only voters know of approvals.
  const { proposed, promotion } = statuses.find(({ role }) => role === "voter") ?? first;
  const retiree = chain ? chain.retiree : first.retiree?.member;
  // In epoch 0 the settings are in the file alone, of which a client may have been given only the keys.
  const verified = chain !== undefined && (chain.epoch > 0 || chain.file !== undefined);
  return structuredClone({
    ...shown((verified ? chain : first).configuration),
    verified,
    proposed: proposed.map((each) => ({ ...each, configuration: shown(each.configuration) })),
    promotion,
    retiree: retiree ? { ...retiree, mayStop: mayRetireeStop(view) } : null,
  });
}

/** One endpoint's word is not enough: a retiree that stops too early may hold the only other copies of the state. */
export function mayRetireeStop({ statuses, needed }: MembersView): boolean {
  return statuses.filter(({ retiree }) => retiree?.mayStop).length >= needed;
}

function shown(configuration: Configuration): ClusterConfiguration {
  const { epoch, voters, learner, leaving, fastPath, version } = configuration;
  return { epoch, voters, learner, leaving, clients: clientsOf(configuration) ?? [], fastPath, version };
}
