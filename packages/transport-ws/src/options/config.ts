import { Buffer } from "node:buffer";
import { encodeValue } from "@nic/core";
import { formatAddress } from "@nic/core/internal";
import type { MeshEvent, MeshOptions } from "../api.js";
import { type Endpoint, formatUrl, isDiallable, parseEndpoint } from "../endpoint.js";
import { formatKey, identityFromSeed, parseKey } from "../keys/identity.js";
import { isStrictPoint } from "../keys/strictness.js";
import { DEFAULT_MAX_DELAY_MS, type Limits, MAX_MEMBERS, MAX_NAME_BYTES, MAX_SETTINGS_BYTES } from "../limits.js";
import { quote } from "../quote.js";
import { fieldsOf, found, isRecord, refuse } from "./fields.js";
import { type Network, parseNetwork } from "./network.js";
import { parseLimits } from "./parse-limits.js";

export interface MemberConfig {
  readonly name: string;
  readonly address: Endpoint | undefined;
  readonly key: Uint8Array;
}

export type Settings = Readonly<Record<string, string | number>>;

/** The options, checked and copied. */
export interface Config extends Network {
  readonly cluster: string;
  /** Sorted by `compareNames`. */
  readonly members: readonly MemberConfig[];
  readonly self: MemberConfig;
  readonly seed: Uint8Array;
  readonly join: boolean;
  readonly frames: "signed" | "sealed";
  readonly maxDelayMs: number;
  readonly limits: Limits;
  readonly settings: Settings;
  readonly onEvent: ((event: MeshEvent) => void) | undefined;
}

const OPTIONS: readonly (keyof MeshOptions)[] = [
  "cluster",
  "members",
  "identity",
  "join",
  "listen",
  "frames",
  "maxDelayMs",
  "tls",
  "limits",
  "settings",
  "onEvent",
];

/** Orders names by their UTF-8 bytes, which no locale and no language's strings can change. */
export function compareNames(a: string, b: string): number {
  return Buffer.compare(Buffer.from(a), Buffer.from(b));
}

/** Throws `INVALID_CONFIG` at the first fault. Options often come straight from a file, so no type is believed. */
export function parseOptions(options: MeshOptions): Config {
  if (!isRecord(options)) refuse("createMesh needs an object with cluster, members and identity.");
  fieldsOf(options, undefined, OPTIONS);

  const cluster = parseName(options.cluster, "The option cluster");
  const members = parseMembers(options.members);
  const { join = false } = options;
  if (typeof join !== "boolean") refuse("The option join must be true or false.");
  const { seed, self } = parseIdentity(options.identity, members, join);
  const network = parseNetwork(options, join ? undefined : self.address);
  const { frames = "signed", maxDelayMs = DEFAULT_MAX_DELAY_MS, onEvent } = options;
  if (frames !== "signed" && frames !== "sealed")
    refuse(`The option frames must be "signed" or "sealed"${found(frames)}.`);
  if (!Number.isFinite(maxDelayMs) || maxDelayMs <= 0)
    refuse(`The option maxDelayMs must be a number above 0${found(maxDelayMs)}.`);
  const limits = parseLimits(options.limits ?? {}, maxDelayMs);
  if (onEvent !== undefined && typeof onEvent !== "function") refuse("The option onEvent must be a function.");
  const settings = parseSettings(options.settings ?? {});
  return { cluster, members, self, seed, join, ...network, frames, maxDelayMs, limits, settings, onEvent };
}

export function parseMembers(list: unknown): MemberConfig[] {
  if (!Array.isArray(list) || list.length === 0) refuse("The option members must list at least one member.");
  if (list.length > MAX_MEMBERS) refuse(`The option members may list up to ${MAX_MEMBERS} members.`);
  const members = Array.from(list, parseMember).sort((a, b) => compareNames(a.name, b.name));
  const [named] = findPair(members, ({ name }) => name);
  if (named) refuse(`Two members have the name ${quote(named.name)}.`);
  const [first, second] = members.filter(({ address }) => address === undefined);
  if (first && second) {
    refuse(
      `Members ${quote(first.name)} and ${quote(second.name)} both lack an address, so neither can dial the other.`,
    );
  }
  for (const [what, describe] of [
    ["public key", ({ key }: MemberConfig) => formatKey("public", key)],
    ["address", ({ address }: MemberConfig) => (address ? formatUrl(address) : "")],
  ] as const) {
    const [a, b] = findPair(members, describe);
    if (a && b) refuse(`Members ${quote(a.name)} and ${quote(b.name)} have the same ${what}, ${describe(a)}.`);
  }
  return members;
}

function findPair<T>(items: readonly T[], describe: (item: T) => string): [T, T] | [] {
  const seen = new Map<string, T>();
  for (const item of items) {
    const earlier = seen.get(describe(item));
    if (earlier !== undefined) return [earlier, item];
    seen.set(describe(item), item);
  }
  return [];
}

function parseMember(member: unknown, index: number): MemberConfig {
  if (!isRecord(member)) refuse(`members[${index}] must be an object with name, address and publicKey.`);
  const name = parseName(member.name, `The name of members[${index}]`);
  const whose = `of member ${quote(name)}`;
  const address = member.address === undefined ? undefined : endpointOf(member.address, `The address ${whose}`);
  const key = parseKey("public", member.publicKey, `The publicKey ${whose}`);
  if (!isStrictPoint(key)) refuse(`The publicKey ${whose} is a weak Ed25519 key. Generate a new identity.`);
  return { name, address, key };
}

export function parseIdentity(
  identity: unknown,
  members: readonly MemberConfig[],
  join: boolean,
): Pick<Config, "seed" | "self"> {
  if (!isRecord(identity)) refuse("The option identity must come from generateIdentity or identityFromSecretKey.");
  const seed = parseKey("secret", identity.secretKey, "The identity's secretKey");
  const key = parseKey("public", identity.publicKey, "The identity's publicKey");
  const { publicKey } = identityFromSeed(seed);
  if (formatKey("public", key) !== publicKey) refuse("The identity's publicKey does not belong to its secretKey.");
  const self = members.find((member) => Buffer.compare(member.key, key) === 0);
  // A member that is no founder goes by its key, which no other can ever have.
  if (join) return { seed, self: self ?? { name: publicKey, address: undefined, key } };
  return { seed, self: self ?? refuse(`This key is not a member's: no member has the public key ${publicKey}.`) };
}

function parseSettings(settings: unknown): Settings {
  if (!isRecord(settings) || Symbol.iterator in settings) refuse("The option settings must be a plain object.");
  const copy: Record<string, string | number> = {};
  for (const [key, value] of Object.entries(settings)) {
    parseName(key, "The name of a setting");
    if (!isText(value) && !(typeof value === "number" && Number.isFinite(value))) {
      refuse(`The setting ${quote(key)} must be a string or a finite number.`);
    }
    copy[key] = value;
  }
  if (encodeValue(copy).length > MAX_SETTINGS_BYTES) {
    refuse(`The option settings takes more than ${MAX_SETTINGS_BYTES} bytes. Use a digest for a long setting.`);
  }
  return copy;
}

export function parseName(name: unknown, what: string): string {
  // Names become keys of values, and no value has this key.
  if (name === "__proto__") refuse(`${what} cannot be "__proto__".`);
  if (isText(name) && name !== "" && Buffer.byteLength(name) <= MAX_NAME_BYTES) return name;
  return refuse(`${what} must be 1 to ${MAX_NAME_BYTES} bytes of text.`);
}

function endpointOf(text: unknown, what: string): Endpoint {
  const endpoint = parseEndpoint(text);
  if (!endpoint) {
    refuse(`${what} must be host:port, [IPv6]:port or ws[s]://host:port/path, with a port up to 65535${found(text)}.`);
  }
  if (!isDiallable(endpoint)) {
    refuse(`${what}, ${formatAddress(endpoint)}, cannot be dialled. It can only be the option listen.`);
  }
  return endpoint;
}

function isText(value: unknown): value is string {
  return typeof value === "string" && !/\p{Surrogate}/u.test(value);
}
