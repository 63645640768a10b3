import { Buffer } from "node:buffer";
import { encodeValue, equalValues, type Member, quorumsOf, type Value } from "@nic/core";
import { parseWithIssues, tryParse } from "@nic/core/internal";
import * as z from "zod";
import { decodeValue } from "../decode.js";
import { causedBy, ReplicaError } from "../errors.js";
import { MAX_CONFIGURATION_BYTES, MAX_VOTERS } from "../limits.js";
import type { Change, Configuration } from "./api.js";

const text = (maxBytes: number): z.ZodType<string> =>
  z.custom<string>(
    (given) =>
      typeof given === "string" && given !== "" && given !== "__proto__" && Buffer.byteLength(given) <= maxBytes,
    `must be 1 to ${maxBytes} bytes of text`,
  );
const name = text(255);
const address = text(1024);
const count = z.int().min(0);

const memberSchema = z
  .strictObject({ name, publicKey: text(255), address: address.optional() })
  .transform((member) => memberOf(member, member.address));

const configurationSchema = z.strictObject({
  epoch: count,
  voters: z.array(memberSchema).min(1).max(MAX_VOTERS),
  learner: memberSchema.nullable(),
  leaving: name.nullable(),
  version: count,
  fastPath: z.boolean(),
  settings: z.custom<Value>((given) => given !== undefined),
});

/** A record would leave out this one key, and the change would pass as an empty one. */
const addressesSchema = z
  .custom((given) => !Object.hasOwn(given ?? {}, "__proto__"), '"__proto__" is not a member')
  .pipe(z.record(name, address.nullable()));

const changeSchema = z.strictObject({
  add: memberSchema.optional(),
  remove: name.optional(),
  cancel: z.boolean().optional(),
  addresses: addressesSchema.optional(),
  fastPath: z.boolean().optional(),
  version: count.optional(),
  settings: z.custom<Value>().optional(),
  force: z.boolean().optional(),
});

/** A `Value` has no field that is `undefined`. */
export function memberOf({ name, publicKey }: Member, address: string | null | undefined): Member {
  return address ? { name, publicKey, address } : { name, publicKey };
}

export function refusal(reason: string): ReplicaError {
  return new ReplicaError("CHANGE_REFUSED", `The change is refused: ${reason}.`);
}

/** The configuration in `bytes`, if they hold one. */
export function decodeConfiguration(bytes: Uint8Array): Configuration | undefined {
  return tryParse(configurationSchema, decodeValue(bytes));
}

/** The bytes that stand for a caller's configuration in approvals and blocks. Throws `CHANGE_REFUSED` if it is none. */
export function encodeConfiguration(configuration: Configuration): Uint8Array {
  const checked = parsed(configurationSchema, configuration, "the configuration");
  let bytes: Uint8Array;
  try {
    bytes = encodeValue(checked);
  } catch (cause) {
    throw causedBy("CHANGE_REFUSED", "The change is refused: the configuration is not a Value", cause);
  }
  // The promotion follows with no approval, and can be a few bytes longer.
  const size = Math.max(bytes.length, isPending(checked) ? encodeValue(promoted(checked)).length : 0);
  if (size > MAX_CONFIGURATION_BYTES) {
    throw refusal(`a configuration takes at most ${MAX_CONFIGURATION_BYTES} bytes, not ${size}`);
  }
  if (decodeValue(bytes) === undefined) throw refusal("the settings nest too deeply");
  return bytes;
}

/** Whether the voters are to change, once the next ones are ready. */
export function isPending({ learner, leaving }: Configuration): boolean {
  return learner !== null || leaving !== null;
}

/** The voters once the learner is promoted. It takes the place of a voter that leaves. */
export function nextVoters({ voters, learner, leaving }: Configuration): readonly Member[] {
  const arriving = learner === null ? [] : [learner];
  return leaving === null
    ? [...voters, ...arriving]
    : voters.flatMap((each) => (each.name === leaving ? arriving : each));
}

/** The configuration that follows a pending one when the next voters are ready. */
export function promoted(current: Configuration): Configuration {
  return { ...current, epoch: current.epoch + 1, voters: nextVoters(current), learner: null, leaving: null };
}

export function sameMembers(some: readonly (Member | null)[], others: readonly (Member | null)[]): boolean {
  const identities = (members: typeof some): Value => members.map((each) => each && [each.name, each.publicKey]);
  return equalValues(identities(some), identities(others));
}

/**
 * Why no approvals can make `next` follow `current`, if that is so. Every replica must find the same, so it looks at
 * nothing that the founders' files may differ in, such as addresses.
 */
export function faultOf(current: Configuration, next: Configuration): string | undefined {
  const { learner, leaving, voters } = next;
  if (next.epoch !== current.epoch + 1) {
    return `it was made for epoch ${next.epoch - 1}, and the cluster is in epoch ${current.epoch}`;
  }
  if (!sameMembers(voters, current.voters)) return "its voters are not those of the current epoch";
  if (next.version < current.version) return `the version cannot fall from ${current.version} to ${next.version}`;
  const isSameChange = leaving === current.leaving && sameMembers([learner], [current.learner]);
  if (isPending(current) && isPending(next) && !isSameChange) return UNDER_WAY;
  if (leaving !== null && !voters.some(({ name }) => name === leaving)) return `${quote(leaving)} is not a voter`;
  const owner = voters.find(({ publicKey }) => publicKey === learner?.publicKey);
  if (owner !== undefined) return `the key is already in use by ${quote(owner.name)}`;
  if (learner !== null && learner.name !== leaving && voters.some(({ name }) => name === learner.name)) {
    return `the name ${quote(learner.name)} is already in use`;
  }
  const { length } = nextVoters(next);
  if (length > MAX_VOTERS) return `a cluster has at most ${MAX_VOTERS} voters`;
  return length === 0 ? "it would remove the last voter" : undefined;
}

const UNDER_WAY = "another change of voters is under way, so wait for it or cancel it";

/**
 * The configuration that `change` makes of `current`, for the voters to approve. Throws `CHANGE_REFUSED`, and says why.
 *
 * @example
 * const next = nextConfiguration(replica.membership.status().configuration, { remove: "d", add: newcomer });
 */
export function nextConfiguration(current: Configuration, change: Change): Configuration {
  const { add, remove, cancel, addresses = {}, force, ...rest } = parsed(changeSchema, change, "the change");
  const changesVoters = add !== undefined || remove !== undefined;
  if (changesVoters && isPending(current)) throw refusal(UNDER_WAY);
  if (cancel && !isPending(current)) throw refusal("no change of voters is under way, so there is none to cancel");
  const learner = cancel ? null : (add ?? current.learner);
  const moves = new Map(Object.entries(addresses));
  const moved = (member: Member): Member => {
    const to = moves.get(member.name);
    return moves.delete(member.name) ? memberOf(member, to) : member;
  };
  const next: Configuration = {
    epoch: current.epoch + 1,
    learner: learner && moved(learner),
    voters: current.voters.map(moved),
    leaving: cancel ? null : (remove ?? current.leaving),
    version: rest.version ?? current.version,
    fastPath: rest.fastPath ?? current.fastPath,
    settings: rest.settings === undefined ? current.settings : rest.settings,
  };
  const [unknown] = moves.keys();
  const fault = unknown === undefined ? faultOf(current, next) : `${quote(unknown)} is not a member`;
  if (fault !== undefined) throw refusal(fault);
  const [before, after] = [current.voters, nextVoters(next)].map(({ length }) => quorumsOf(length).f) as [
    number,
    number,
  ];
  if (changesVoters && after < before && !force) {
    throw refusal(`the cluster would tolerate ${after} faulty members in place of ${before}, so it must be forced`);
  }
  return decodeConfiguration(encodeConfiguration(next)) as Configuration;
}

export function quote(name: string): string {
  return JSON.stringify(name);
}

function parsed<T>(schema: z.ZodType<T>, given: unknown, what: string): T {
  const result = parseWithIssues(schema, given);
  if ("data" in result) return result.data;
  const { path = [], message = "" } = result.issues[0] ?? {};
  throw refusal(`${path.length === 0 ? what : `${quote(path.join("."))} of ${what}`} is wrong (${message})`);
}
