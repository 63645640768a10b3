import { Buffer } from "node:buffer";
import { equalValues, type Value } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import * as z from "zod";
import type { RefusalReason } from "../api.js";
import { digest } from "../keys/digest.js";
import type { MemberConfig } from "../options/config.js";
import { quote } from "../quote.js";
import { decodeEnvelope } from "./decode.js";
import { bytes32Schema, bytesSchema } from "./schemas.js";

/** Rises with any change that a member of the version before would misread. */
export const WIRE_VERSION = 1;

const HELLO_BUDGET = { depth: 8, items: 2048, objects: 2048 };
/** A roster has a mark for each member's name, then one for its key. */
const MARK_BYTES = 4;
const ENTRY_BYTES = 2 * MARK_BYTES;

// Fields that are not named here are ignored, so that a later release can add some. The proofs cover them all the same.
const helloSchema = z.object({
  version: z.number(),
  cluster: z.string(),
  clusterId: bytes32Schema,
  /** Only there to say how two lists of members differ. Whether they do is up to `clusterId`. */
  roster: bytesSchema.refine((bytes) => bytes.length % ENTRY_BYTES === 0),
  name: z.string(),
  key: bytes32Schema,
  frames: z.string(),
  maxDelayMs: z.number(),
  maxMessageBytes: z.number(),
  settings: z.record(z.string(), z.union([z.string(), z.number()])),
  /** Drawn once for each start of a mesh. It tells a peer that restarted from one that dialled twice. */
  run: bytes32Schema,
  /** The challenge, drawn for each connection. */
  nonce: bytes32Schema,
  /** For sealed frames: an X25519 public key, drawn for each connection. */
  share: bytes32Schema.optional(),
  /** The epoch of the sender's replica. It is absent in epoch 0. */
  epoch: z.int().min(1).optional(),
});

/** All that a hello of any version must have. */
const versionSchema = z.object({ version: z.number(), name: z.string().optional().catch(undefined) });

/** The first thing that each end of a connection sends. */
export type Hello = z.infer<typeof helloSchema>;

/** Why a handshake ends without a link. */
export interface Refusal {
  readonly reason: RefusalReason;
  /** The member that the other end should be, or claims to be. */
  readonly peer: string | undefined;
  /** A clause about the other end, which it calls "it". The same fault gives the same words on every retry. */
  readonly detail: string;
}

/** The epoch that a hello claims, if it is of this cluster, whatever member it is from. */
export function epochIn(bytes: Uint8Array, ours: Hello): number | undefined {
  const theirs = tryParse(helloSchema, decodeEnvelope(bytes, HELLO_BUDGET));
  const isOurs = theirs?.version === ours.version && equalValues(theirs.clusterId, ours.clusterId);
  return isOurs ? (theirs.epoch ?? 0) : undefined;
}

/** The other end's hello, if it claims to be one of `peers` (the `dialled` one, if any) and agrees with `ours`. */
export function readHello(
  bytes: Uint8Array,
  ours: Hello,
  peers: readonly MemberConfig[],
  dialled: string | undefined,
  founders: readonly MemberConfig[] = peers,
): Hello | Refusal {
  const value: Value | undefined = decodeEnvelope(bytes, HELLO_BUDGET);
  const claim = tryParse(versionSchema, value);
  const member = peers.find(({ name }) => name === claim?.name);
  const refuse = (reason: RefusalReason, detail: string): Refusal => ({
    reason,
    peer: dialled ?? member?.name,
    detail,
  });

  if (claim && claim.version !== ours.version) {
    return refuse("wire-version", `it speaks wire version ${claim.version}, and this member version ${ours.version}`);
  }
  const theirs = tryParse(helloSchema, value);
  if (!theirs) return refuse("malformed", "it sent something other than a hello");
  if (theirs.cluster !== ours.cluster) {
    return refuse("other-cluster", `it is in the cluster ${quote(theirs.cluster)}, not ${quote(ours.cluster)}`);
  }
  if (theirs.name === ours.name) return refuse("wrong-member", `it has this member's own name, ${quote(ours.name)}`);
  if (!member) return refuse("wrong-member", `it is ${quote(theirs.name)}, which is not in the list of members here`);
  if (dialled !== undefined && member.name !== dialled) {
    return refuse("wrong-member", `its address is answered by ${quote(member.name)}`);
  }
  if (!equalValues(theirs.key, member.key)) return refuse("wrong-key", "its public key is not the one listed here");
  if (!equalValues(theirs.clusterId, ours.clusterId)) return refuse(...compareRosters(theirs, ours, founders));
  const difference =
    firstDifference(wireSettings(theirs), wireSettings(ours)) ?? firstDifference(theirs.settings, ours.settings);
  if (difference !== undefined) return refuse("other-settings", difference);
  return ours.share && !theirs.share ? refuse("malformed", "its hello has no share of a key") : theirs;
}

/** The `roster` of a hello. */
export function rosterOf(members: readonly MemberConfig[]): Uint8Array {
  return Buffer.concat(
    members.flatMap(({ name, key }) => [name, key].map((part) => digest(part).subarray(0, MARK_BYTES))),
  );
}

/** What the other end's list says of this member comes first, so that both ends give the same reason. */
function compareRosters(theirs: Hello, ours: Hello, members: readonly MemberConfig[]): [RefusalReason, string] {
  const there = new Map(marksIn(theirs.roster));
  const faults = marksIn(ours.roster).flatMap(([nameMark, keyMark], i) =>
    there.get(nameMark) === keyMark ? [] : [{ name: (members[i] as MemberConfig).name, listed: there.has(nameMark) }],
  );
  const fault = faults.find(({ name }) => name === ours.name) ?? faults[0];
  if (fault?.name === ours.name) {
    return fault.listed
      ? ["wrong-key", "its list of members has another public key for this member"]
      : ["wrong-member", "its list of members lacks this member"];
  }
  const extra = there.size > members.length ? `has ${there.size} names, and the one here ${members.length}` : undefined;
  const known = fault && `${fault.listed ? "has another public key for" : "lacks"} ${quote(fault.name)}`;
  return ["other-members", `its list of members ${known ?? extra ?? "has other names or keys than the one here"}`];
}

function marksIn(roster: Uint8Array): [name: number, key: number][] {
  const view = new DataView(roster.buffer, roster.byteOffset, roster.length);
  return Array.from({ length: roster.length / ENTRY_BYTES }, (_, i) => [
    view.getUint32(i * ENTRY_BYTES),
    view.getUint32(i * ENTRY_BYTES + MARK_BYTES),
  ]);
}

function wireSettings({ frames, maxDelayMs, maxMessageBytes }: Hello): Hello["settings"] {
  return { frames, maxDelayMs, "limits.messageBytes": maxMessageBytes };
}

function firstDifference(theirs: Hello["settings"], ours: Hello["settings"]): string | undefined {
  const [there, here] = [new Map(Object.entries(theirs)), new Map(Object.entries(ours))];
  const key = [...here.keys(), ...there.keys()].sort().find((each) => there.get(each) !== here.get(each));
  if (key === undefined) return undefined;
  const show = (value: string | number | undefined): string => (value === undefined ? "unset" : quote(value));
  return `the setting ${quote(key)} is ${show(there.get(key))} there and ${show(here.get(key))} here`;
}
