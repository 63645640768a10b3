import { type Clock, encodeValue, type Transport, type TransportMembership, type Value, valueSchema } from "@nic/core";
import { isBytes, withMethods, withNodeDefaults } from "@nic/core/internal";
import { z } from "zod";
import type { Keyring, StateMachine, Storage } from "./api.js";
import { decodeValue } from "./decode.js";
import { ReplicaError } from "./errors.js";
import { MAX_CONFIGURATION_BYTES, SNAPSHOT_BYTES } from "./limits.js";
import type { Configuration, Handover, Verifier } from "./membership/api.js";
import { memberOf } from "./membership/configuration.js";
import { SIGNATURE_BYTES } from "./messages.js";

/** A replica's options, checked and with their defaults. */
export interface Config {
  readonly clock: Clock;
  readonly transport: Transport;
  readonly keyring: Keyring;
  readonly storage: Storage;
  readonly machine: StateMachine;
  readonly maxDelayMs: number;
  readonly deadlineMs?: number | undefined;
  readonly burst?: number | undefined;
  readonly snapshotBytes: number;
  readonly voteAtOnce: boolean;
  readonly maxVersion: number;
  readonly chain: readonly Handover[];
  /** Absent unless both the transport and the keyring let the members change. */
  readonly membership: TransportMembership | undefined;
  /** With fixed members, a name stands in for each key, and the verifier accepts nothing. */
  readonly publicKey: string;
  readonly verifier: Verifier;
  /** The configuration of epoch 0. */
  readonly first: Configuration;
}

/** Signed at the start, to find a wrong key before it costs a vote. It is not a statement of any kind. */
const KEY_CHECK = new TextEncoder().encode("nic/replica/key-check/1");

const duration = z.custom<number>(
  (given) => typeof given === "number" && Number.isFinite(given) && given > 0,
  "a number of milliseconds above 0",
);

const positive = z.int("a whole number from 1 up").min(1, "a whole number from 1 up");

const MACHINE = "an object with an apply method, and optionally an applyBatch method";

const optionsSchema = z.strictObject({
  clock: withMethods<Clock>("a Clock, such as systemClock()", "now", "schedule"),
  transport: withMethods<Transport>("a Transport", "send", "broadcast", "subscribe").refine(
    ({ members, self, membership }) => Array.isArray(members) && (members.includes(self) || membership !== undefined),
    "a Transport whose self is one of its members",
  ),
  keyring: withMethods<Keyring>(
    "a Keyring, with sign and verify, unless the transport is a mesh",
    "sign",
    "verify",
  ).refine(({ clusterId }) => isBytes(clusterId), "a Keyring whose clusterId is a Uint8Array"),
  storage: withMethods<Storage>("a Storage, such as openLmdbStorage(directory)", "get", "range", "write", "close"),
  // Every function has an `apply`, too.
  machine: withMethods<StateMachine>(MACHINE, "apply").refine(
    (given) => typeof given === "object" && ["undefined", "function"].includes(typeof given.applyBatch),
    MACHINE,
  ),
  maxDelayMs: duration.default(200),
  deadlineMs: duration.optional(),
  burst: positive.optional(),
  snapshotBytes: positive.default(SNAPSHOT_BYTES),
  voteAtOnce: z.boolean("true or false").default(false),
  fastPath: z.boolean("true or false").default(false),
  settings: z
    .custom<Value>((given) => valueSchema(MAX_CONFIGURATION_BYTES).safeParse(given).success, "a Value of up to 32 KiB")
    .default(null),
  maxVersion: z.int("a whole number from 0 up").min(0, "a whole number from 0 up").default(0),
  chain: z.array(z.custom<Handover>(isBytes, "a list of handovers"), "a list of handovers").default([]),
});

/** Throws `INVALID_CONFIG`, naming the option. */
export function configure(options: unknown): Config {
  const parsed = optionsSchema.safeParse(
    withNodeDefaults(options, ({ clock, maxDelayMs, replica }) => ({ ...replica, clock, maxDelayMs })),
  );
  if (!parsed.success) throw new ReplicaError("INVALID_CONFIG", describe(parsed.error.issues[0]));
  const { fastPath, settings, ...rest } = parsed.data;
  const { keyring, transport } = rest;
  const membership = typeof keyring.verifyKey === "function" ? transport.membership : undefined;
  const publicKey = membership?.publicKey ?? transport.self;
  const verifier: Verifier = {
    clusterId: keyring.clusterId,
    verifyKey: (key, message, signature) =>
      membership !== undefined && keyring.verifyKey?.(key, message, signature) === true,
  };
  const signature = keyring.sign(KEY_CHECK);
  const isOwn = (): boolean =>
    transport.members.includes(transport.self)
      ? keyring.verify(transport.self, KEY_CHECK, signature) === true
      : verifier.verifyKey(publicKey, KEY_CHECK, signature);
  if (signature?.length !== SIGNATURE_BYTES || !isOwn()) {
    throw new ReplicaError("INVALID_CONFIG", `Option "keyring" must sign as ${JSON.stringify(transport.self)}.`);
  }
  const voters =
    membership?.founders.map((member) => memberOf(member, member.address)) ??
    transport.members.map((name) => ({ name, publicKey: name }));
  const copy = decodeValue(encodeValue(settings)) ?? null;
  const first = { epoch: 0, voters, learner: null, leaving: null, version: 0, fastPath, settings: copy };
  return { ...rest, membership, publicKey, verifier, first };
}

function describe(issue: z.core.$ZodIssue | undefined): string {
  const names = Object.keys(optionsSchema.shape).join(", ");
  if (issue?.code === "unrecognized_keys") {
    return `There is no option ${JSON.stringify(issue.keys[0])}. The options are: ${names}.`;
  }
  const name = issue?.path[0];
  if (name === undefined) return `createReplica takes an object. The options are: ${names}.`;
  return `Option "${String(name)}" must be ${issue?.message}.`;
}
