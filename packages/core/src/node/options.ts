import * as z from "zod";
import type { Clock } from "../clock.js";
import { NicError } from "../errors.js";
import type { Application } from "../instances/application.js";
import { LinkDiagnosis } from "../internal/link-diagnosis.js";
import { withNodeDefaults } from "../internal/node-defaults.js";
import { withMethods } from "../internal/parse.js";
import { deriveLimits, type Limits, queuedInitiationsFor } from "../limits.js";
import type { Stage } from "../messages.js";
import { phaseKing } from "../protocols/phase-king.js";
import type { Protocol } from "../protocols/protocol.js";
import { type Quorums, quorumsOf } from "../quorums.js";
import { gateAround } from "../runs/gate.js";
import type { RunKind } from "../runs/run.js";
import { deriveTimeouts, type Timeouts } from "../time/timing.js";
import { isName, type Transport } from "../transport.js";
import { DEFAULT_MAX_VALUE_BYTES } from "../value/measure.js";

/** A node's options, checked, and all that follows from them. */
export interface Config {
  readonly clock: Clock;
  readonly transport: Transport;
  readonly links: LinkDiagnosis;
  readonly members: readonly string[];
  readonly application: Application;
  readonly gate: Protocol<boolean, boolean>;
  readonly kinds: Readonly<Record<Stage, RunKind>>;
  readonly quorums: Quorums;
  readonly timeouts: Timeouts;
  readonly limits: Limits;
  readonly maxSubjectBytes: number;
}

const DEFAULT_BURST = 256;
/** How many labels one member may start within `rememberMs`. Each sweep looks at all that are remembered. */
const MAX_REMEMBERED_LABELS = 250_000;

function protocolLike<T extends Pick<Protocol, "rounds" | "maxBytes"> & { run: unknown }>(
  expected: string,
): z.ZodType<T> {
  return withMethods<T>(expected, "rounds", "maxBytes", "run");
}

function numberThat(expected: string, holds: (value: number) => boolean): z.ZodType<number> {
  return z.custom<number>((given) => typeof given === "number" && Number.isFinite(given) && holds(given), expected);
}

const count = numberThat("a whole number from 1 up", (value) => Number.isSafeInteger(value) && value >= 1);
const callback = z.custom<Application["input"]>((given) => typeof given === "function", "a function").optional();

const optionsSchema = z.strictObject({
  clock: withMethods<Clock>("a Clock, such as systemClock()", "now", "schedule"),
  transport: withMethods<Transport>("a Transport, with send, broadcast and subscribe", "send", "broadcast", "subscribe")
    .refine(
      ({ members }) => Array.isArray(members) && members.every(isName) && new Set(members).size === members.length,
      { error: "a Transport whose members are different names of 1 to 255 bytes", abort: true },
    )
    .refine(({ members, self }) => members.includes(self), "a Transport whose self is one of its members"),
  protocol: protocolLike<Application["protocol"]>("a protocol, such as multiValued() or one from defineProtocol"),
  gate: protocolLike<Config["gate"]>("a protocol on booleans, such as phaseKing()")
    .refine(
      ({ input }) => input?.safeParse(true).success && !input.safeParse(null).success,
      "a protocol whose input schema takes only booleans",
    )
    .optional(),
  input: callback,
  accept: callback,
  maxDelayMs: numberThat("a number of milliseconds above 0", (ms) => ms > 0).default(200),
  beaconDelayMs: numberThat("a number of milliseconds above 0", (ms) => ms > 0).optional(),
  maxDrift: numberThat("a number from 0 up to, but not including, 1", (drift) => drift >= 0 && drift < 1).default(0.01),
  burst: count.optional(),
  maxSubjectBytes: count.default(DEFAULT_MAX_VALUE_BYTES),
  rememberMs: numberThat("a number of milliseconds from 0 up", (ms) => ms >= 0).default(0),
});

/** Throws `INVALID_CONFIG`, naming the option. */
export function configure(options: unknown): Config {
  const parsed = optionsSchema.safeParse(withNodeDefaults(options, ({ clock, maxDelayMs }) => ({ clock, maxDelayMs })));
  if (!parsed.success) throw new NicError("INVALID_CONFIG", describe(parsed.error.issues[0]));
  const { clock, transport, protocol, input, accept, maxDelayMs, maxDrift, maxSubjectBytes, rememberMs } = parsed.data;
  const { beaconDelayMs = maxDelayMs, burst = DEFAULT_BURST } = parsed.data;
  if (beaconDelayMs < maxDelayMs) {
    throw new NicError("INVALID_CONFIG", `Option "beaconDelayMs" must be at least maxDelayMs, which is ${maxDelayMs}.`);
  }
  if (parsed.data.gate !== undefined && parsed.data.burst === undefined) {
    const reason = "any member can start that many gates per maxDelayMs, and each node must keep up with them";
    throw new NicError("INVALID_CONFIG", `Option "burst" must be given with "gate": ${reason}. Try 1 with randomized.`);
  }
  const maxRememberMs = Math.floor((MAX_REMEMBERED_LABELS * maxDelayMs) / burst);
  if (rememberMs > maxRememberMs) {
    const advice = "Lower burst to remember for longer.";
    throw new NicError("INVALID_CONFIG", `Option "rememberMs" must be at most ${maxRememberMs}. ${advice}`);
  }

  const quorums = quorumsOf(transport.members.length);
  const gate = gateAround(parsed.data.gate ?? phaseKing());
  const sizeOf = (of: Pick<Protocol, "rounds" | "maxBytes">): Pick<RunKind, "rounds" | "maxBytes"> => ({
    rounds: of.rounds(quorums),
    maxBytes: of.maxBytes(quorums),
  });
  const [gateSize, userSize] = [sizeOf(gate), sizeOf(protocol)];
  const timeouts = deriveTimeouts({
    maxDelayMs,
    beaconDelayMs,
    maxDrift,
    minRememberMs: rememberMs,
    gateRounds: gateSize.rounds,
    userRounds: userSize.rounds,
    // Subjects that take several places can leave every other window nearly empty.
    queueWindows: (Math.min(burst, 2) * queuedInitiationsFor(burst)) / burst,
  });

  return {
    clock,
    transport,
    links: new LinkDiagnosis(transport, maxDelayMs, { fixedMembers: true }),
    members: Object.freeze([...transport.members]),
    application: { protocol, input, accept },
    gate,
    kinds: {
      gate: { stage: "gate", ...gateSize, firstRoundMs: timeouts.gateFirstMs, lifeMs: timeouts.gateLifeMs },
      main: { stage: "main", ...userSize, firstRoundMs: timeouts.mainFirstMs, lifeMs: timeouts.userLifeMs },
    },
    quorums,
    timeouts,
    limits: deriveLimits(timeouts, { n: quorums.n, burst, maxDrift, maxBytes: userSize.maxBytes, maxSubjectBytes }),
    maxSubjectBytes,
  };
}

function describe(issue: z.core.$ZodIssue | undefined): string {
  if (issue?.code === "unrecognized_keys") {
    return `There is no option ${JSON.stringify(issue.keys[0])}. The options are: ${Object.keys(optionsSchema.shape).join(", ")}.`;
  }
  const name = issue?.path[0];
  if (name === undefined) return "createNode takes an object: { clock, transport, protocol }.";
  return `Option "${String(name)}" must be ${issue?.message}.`;
}
