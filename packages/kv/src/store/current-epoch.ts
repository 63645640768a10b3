import { quorumsOf } from "@nic/core";
import type { MembershipStatus } from "@nic/replica";
import { MEMBERS_ROUTE } from "../api/members.js";
import { accessIn, type ClientAccess } from "../state-machine/access.js";
import { StoreError } from "./store-error.js";

/** What a store goes by in the latest epoch that its replica knows. Its state may still be in an earlier one. */
export interface CurrentEpoch {
  readonly number: number;
  readonly role: MembershipStatus["role"];
  /** This member's name. */
  readonly self: string;
  /** f+1 of the epoch's voters. */
  readonly oneCorrect: number;
  readonly clients: ClientAccess;
}

/** `listed` are the client keys of the cluster file, which count in epoch 0. */
export function epochOf(
  { configuration, role }: MembershipStatus,
  self: string,
  listed: readonly string[],
): CurrentEpoch {
  const { epoch: number, voters } = configuration;
  const clients = number === 0 ? { isOpen: listed.length === 0, keys: new Set(listed) } : accessIn(configuration);
  return { number, role, self, oneCorrect: quorumsOf(voters.length).oneCorrect, clients };
}

/** Only a voter says anything about the data. The state of any other replica may be behind for good. */
export function checkVoter(epoch: CurrentEpoch): void {
  if (epoch.role !== "voter") throw notAVoter(epoch);
}

export function notAVoter({ role, number }: CurrentEpoch): StoreError {
  const what = role === "outsider" ? "not a member" : `a ${role}`;
  const advice = `Use one of the voters. GET ${MEMBERS_ROUTE} shows them, with the chain that proves it.`;
  return new StoreError("unavailable", `This replica is ${what} in epoch ${number}, so it serves no data. ${advice}`);
}
