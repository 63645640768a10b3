import type { Clock, Transport } from "@nic/core";
import { isBytes, withMethods, withNodeDefaults } from "@nic/core/internal";
import { z } from "zod";
import type { Keyring, StateMachine, Storage } from "./api.js";
import { ReplicaError } from "./errors.js";
import { SNAPSHOT_BYTES } from "./limits.js";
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
  readonly fastPath: boolean;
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
    ({ members, self }) => Array.isArray(members) && members.includes(self),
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
});

/** Throws `INVALID_CONFIG`, naming the option. */
export function configure(options: unknown): Config {
  const parsed = optionsSchema.safeParse(
    withNodeDefaults(options, ({ clock, maxDelayMs, replica }) => ({ ...replica, clock, maxDelayMs })),
  );
  if (!parsed.success) throw new ReplicaError("INVALID_CONFIG", describe(parsed.error.issues[0]));
  const { keyring, transport } = parsed.data;
  const signature = keyring.sign(KEY_CHECK);
  if (signature?.length !== SIGNATURE_BYTES || keyring.verify(transport.self, KEY_CHECK, signature) !== true) {
    throw new ReplicaError("INVALID_CONFIG", `Option "keyring" must sign as ${JSON.stringify(transport.self)}.`);
  }
  return parsed.data;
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
