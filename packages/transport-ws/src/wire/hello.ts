import { equalValues, type Value } from "@nic/core";
import { z } from "zod";
import type { RefusalReason } from "../api.js";
import type { MemberConfig } from "../config.js";
import { quote } from "../quote.js";
import { decodeEnvelope } from "./decode.js";
import { bytes32Schema } from "./schemas.js";

/** Rises with any change that a member of the version before would misread. */
export const WIRE_VERSION = 1;

const HELLO_BUDGET = { depth: 8, objects: 2048 };

// Fields that are not named here are ignored, so that a later release can add some. The proofs cover them all the same.
const helloSchema = z.object({
  version: z.number(),
  cluster: z.string(),
  clusterId: bytes32Schema,
  name: z.string(),
  key: bytes32Schema,
  frames: z.string(),
  maxMessageBytes: z.number(),
  settings: z.record(z.string(), z.union([z.string(), z.number()])),
  /** Drawn once for each start of a mesh. It tells a peer that restarted from one that dialled twice. */
  run: bytes32Schema,
  /** The challenge, drawn for each connection. */
  nonce: bytes32Schema,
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

/** The other end's hello, if it claims to be one of `peers` (the `dialled` one, if any) and agrees with `ours`. */
export function readHello(
  bytes: Uint8Array,
  ours: Hello,
  peers: readonly MemberConfig[],
  dialled: string | undefined,
): Hello | Refusal {
  const value: Value | undefined = decodeEnvelope(bytes, HELLO_BUDGET);
  const claim = versionSchema.safeParse(value).data;
  const member = peers.find(({ name }) => name === claim?.name);
  const refuse = (reason: RefusalReason, detail: string): Refusal => ({
    reason,
    peer: dialled ?? member?.name,
    detail,
  });

  if (claim && claim.version !== ours.version) {
    return refuse("wire-version", `it speaks wire version ${claim.version}, and this member version ${ours.version}`);
  }
  const theirs = helloSchema.safeParse(value).data;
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
  if (!equalValues(theirs.clusterId, ours.clusterId)) {
    return refuse("other-members", "its list of members has other names or keys than the one here");
  }
  const difference =
    firstDifference(wireSettings(theirs), wireSettings(ours)) ?? firstDifference(theirs.settings, ours.settings);
  return difference === undefined ? theirs : refuse("other-settings", difference);
}

function wireSettings({ frames, maxMessageBytes }: Hello): Hello["settings"] {
  return { frames, maxMessageBytes };
}

function firstDifference(theirs: Hello["settings"], ours: Hello["settings"]): string | undefined {
  const [there, here] = [new Map(Object.entries(theirs)), new Map(Object.entries(ours))];
  const key = [...here.keys(), ...there.keys()].sort().find((each) => there.get(each) !== here.get(each));
  if (key === undefined) return undefined;
  const show = (value: string | number | undefined): string => (value === undefined ? "unset" : quote(value));
  return `the setting ${quote(key)} is ${show(there.get(key))} there and ${show(here.get(key))} here`;
}
