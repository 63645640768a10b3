import { equalValues, type Member, type Value } from "@nic/core";
import { isBytes, listOf, parseWithIssues, tryParse } from "@nic/core/internal";
import type { Membership, MembershipStatus, ProposedConfiguration } from "@nic/replica";
import type { Approval, Configuration, Handover } from "@nic/replica/membership";
import { clusterSchema } from "@nic/transport-ws/internal";
import { z } from "zod";
import { fromUntrustedJson } from "./json.js";
import { MAX_CLIENTS } from "./limits.js";
import { isPublicKey } from "./signatures.js";

// What a client and a member say to each other about the members. It travels in the JSON of `toJson`.

/** `GET`, with `?after=EPOCH`, answers with a `MembersReport`. */
export const MEMBERS_ROUTE = "/v1/members";
/** `POST` takes `{ approvals }`, and answers with a `ProposedConfiguration`. */
export const APPROVALS_ROUTE = "/v1/members/approvals";

/** A page of the chain has up to this many handovers, and ends with the one that takes it past these bytes. */
export const CHAIN_PAGE = { handovers: 32, bytes: 256 * 1024 } as const;
/** The largest answer on either route. */
export const MAX_MEMBERS_BYTES = 4 * 1024 * 1024;

/** As many as a cluster file lists. */
const MAX_VOTERS = 100;
/** A report lists this many proposed configurations, those with the most approvals first. */
const MAX_PROPOSED = 16;
/** Fields and list items in one body. */
const MAX_ITEMS = 2 ** 17;

/** A client's name and public key. */
export type ClientKey = { readonly name: string; readonly publicKey: string };

/** The store's `settings` in a configuration. The clients are sorted by name, and an open cluster has none. */
export type StoreSettings = { readonly clients: readonly ClientKey[] };

/** Where one member stands, and a page of its chain. Only the handovers are signed. */
export interface MembersReport {
  readonly status: MembershipStatus;
  /** The first one ends the epoch that was asked for. There are more if they do not reach the status's epoch. */
  readonly handovers: readonly Handover[];
}

const count = z.int().min(0);
const text = z.string().min(1).max(1024);
const names = listOf(text, MAX_VOTERS + 1);
const bytes = z.custom<Uint8Array>(isBytes);
const memberSchema = z
  .strictObject({ name: text, publicKey: text, address: text.optional() })
  .transform(({ address, ...rest }): Member => (address === undefined ? rest : { ...rest, address }));
const clientsSchema = listOf(z.object({ name: text, publicKey: text }), MAX_CLIENTS);

const configurationSchema = z.strictObject({
  epoch: count,
  voters: listOf(memberSchema, MAX_VOTERS),
  learner: memberSchema.nullable(),
  leaving: text.nullable(),
  version: count,
  fastPath: z.boolean(),
  settings: z.custom<Value>((given) => given !== undefined),
});

const proposedSchema = z.object({ configuration: configurationSchema, approvedBy: names, needed: count });

/** A member's `MembershipStatus`. */
export const membershipStatusSchema = z.object({
  configuration: configurationSchema,
  role: z.enum(["voter", "learner", "retiree", "outsider"]),
  maxVersion: count,
  proposed: listOf(proposedSchema, MAX_PROPOSED),
  promotion: z.object({ ready: names, needed: count, learnerHeight: count.nullable() }).nullable(),
  retiree: z.object({ member: memberSchema, mayStop: z.boolean() }).nullable(),
  mayStop: z.boolean(),
});

const reportSchema = z.object({ status: membershipStatusSchema, handovers: listOf(bytes, CHAIN_PAGE.handovers) });

const approvalsSchema = z.strictObject({
  approvals: listOf(z.strictObject({ configuration: configurationSchema, voter: text, signature: bytes }), MAX_VOTERS),
});

/** The settings that list these clients. */
export function settingsOf(clients: readonly ClientKey[] = []): StoreSettings {
  const plain = clients.map(({ name, publicKey }) => ({ name, publicKey }));
  return { clients: plain.sort((a, b) => (a.name < b.name ? -1 : Number(a.name > b.name))) };
}

/** The clients of a configuration, or `undefined` if its settings are not the store's. */
export function clientsOf({ settings }: Pick<Configuration, "settings">): readonly ClientKey[] | undefined {
  return tryParse(z.object({ clients: clientsSchema }), settings)?.clients;
}

/** A member's answer on `MEMBERS_ROUTE`. Without `after` it has no handovers. */
export function reportMembers(membership: Membership, after: number | undefined): MembersReport {
  const status = membership.status();
  const handovers: Handover[] = [];
  let size = 0;
  for (const handover of after === undefined ? [] : membership.chain(after)) {
    if (handovers.length === CHAIN_PAGE.handovers || size > CHAIN_PAGE.bytes) break;
    handovers.push(handover);
    size += handover.length;
  }
  const proposed = status.proposed.toSorted((a, b) => a.needed - b.needed).slice(0, MAX_PROPOSED);
  return { status: { ...status, proposed }, handovers };
}

/** The report that `text` is, if any. */
export function parseMembersReport(text: string): MembersReport | undefined {
  return tryParse(reportSchema, fromUntrustedJson(text, MAX_ITEMS));
}

/** The approvals in a body for `APPROVALS_ROUTE`, if it is one. Their signatures are yet to be checked. */
export function parseApprovals(text: string): Approval[] | undefined {
  return tryParse(approvalsSchema, fromUntrustedJson(text, MAX_ITEMS))?.approvals;
}

/** The answer on `APPROVALS_ROUTE` that `text` is, if any. */
export function parseProposed(text: string): ProposedConfiguration | undefined {
  return tryParse(proposedSchema, fromUntrustedJson(text, MAX_ITEMS));
}

/**
 * Why the store cannot have `configuration`, if that is so: it must make a cluster file, both now and after the learner's
 * promotion. The reason reads on from "The change is refused: ".
 */
export function faultOfConfiguration(configuration: Configuration): string | undefined {
  const { voters, learner, leaving } = configuration;
  const clients = clientsOf(configuration);
  if (!clients || !equalValues(configuration.settings, settingsOf(clients))) {
    return `its settings must be a list of up to ${MAX_CLIENTS} clients, sorted by name`;
  }
  const holders = [...voters, ...clients, ...(learner ? [learner] : [])];
  for (const holder of holders) {
    const { name, publicKey } = holder;
    if (!isPublicKey(publicKey) || publicKey !== publicKey.toLowerCase()) {
      return `the key of ${JSON.stringify(name)} is not a public key, or fails its checksum`;
    }
    const owner = holders.find((other) => other.publicKey === publicKey);
    if (owner === holder) continue;
    const kind = clients.includes(owner as ClientKey) ? "client" : "member";
    return `the key is already in use by the ${kind} ${JSON.stringify(owner?.name)}`;
  }
  const next = [...voters.filter(({ name }) => name !== leaving), ...(learner ? [learner] : [])];
  return faultOfFile(voters, clients) ?? faultOfFile(next, clients);
}

function faultOfFile(voters: readonly Member[], clients: readonly ClientKey[]): string | undefined {
  // A member that started as a cluster of one has no address until it is given one.
  const members = voters.map((voter, i) => ({ address: `unset-${i}.invalid:1`, ...voter }));
  const file = { format: 2, cluster: "any", members, ...(clients.length > 0 && { clients }) };
  const parsed = parseWithIssues(clusterSchema, file);
  if ("data" in parsed) return undefined;
  const { path: [list, index, field] = [], message } = parsed.issues[0] ?? {};
  const holder = (list === "clients" ? clients : members)[Number(index)];
  return holder
    ? `the ${String(field)} of ${JSON.stringify(holder.name)} ${message}`
    : `the ${String(list)} ${message}`;
}
