import { z } from "zod";
import * as field from "../../api/commands.js";
import type { Entry } from "../../api/outcomes.js";
import { faultOfName, findHolder, MAX_CANDIDATE_BYTES, prefixOfQueue, type QueueKind } from "../../api/queues.js";
import type { Backend } from "../backend.js";
import { checked } from "../checked.js";
import type { Condition, ValueFormat } from "../common-types.js";
import { ClientError } from "../errors.js";
import { decode, encode } from "../values.js";
import { unlessAborted } from "../waiting.js";
import { acquire } from "./acquire.js";
import type { Coordination, Leader, Lease, Term } from "./api.js";
import { followHolder } from "./leader.js";
import { grantIn, readLease, readTimeLeft, sendRevocation } from "./lease-calls.js";
import type { Leases } from "./leases.js";
import type { RenewedLease } from "./renewed-lease.js";
import { hasCode, storeOn } from "./retrying.js";

const DEFAULT_TTL_S = 10;
/** No key ever has this revision. */
const NO_REVISION = Number.MAX_SAFE_INTEGER;

const format = z.enum(["bytes", "text", "json"]);
const callOptions = z.strictObject({ signal: z.instanceof(AbortSignal).optional() });
const leaseOptions = callOptions.extend({ ttl: field.ttl.default(DEFAULT_TTL_S) });
const lockOptions = leaseOptions.extend({ wait: z.boolean().default(true) });
const electOptions = lockOptions.extend({ as: format.optional() });
const leaderOptions = callOptions.extend({ as: format.default("text") });

/** The calls for leases, locks and elections, on a backend. They check what the caller gives. */
export function coordinationOn(backend: Backend, leases: Leases): Coordination {
  async function elect(name: string, given: unknown, options: unknown = {}): Promise<Term> {
    const prefix = prefixOf("election", name);
    const { as, ...settings } = checked(electOptions, options, "options");
    const value = checked(field.value, encode(given, as), "value");
    if (value.length > MAX_CANDIDATE_BYTES) {
      throw new ClientError("invalid", `A candidate's value may take up to ${MAX_CANDIDATE_BYTES} bytes.`);
    }
    const lock = await acquire(backend, leases, { name, prefix, value, ...settings });
    return { ...lock, resign: lock.release };
  }

  async function leader(name: string, options: unknown = {}): Promise<Leader<unknown> | undefined> {
    const { as, signal } = checked(leaderOptions, options, "options");
    return leaderIn((await findHolder(storeOn(backend, signal), prefixOf("election", name))).holder, as);
  }

  async function* watchLeader(name: string, options: unknown = {}): AsyncGenerator<Leader<unknown> | undefined> {
    const { as, signal } = checked(leaderOptions, options, "options");
    for await (const holder of followHolder(backend, prefixOf("election", name), [signal, leases.closed])) {
      yield leaderIn(holder, as);
    }
    if (!hasCode(leases.closed.reason, "closed")) leases.closed.throwIfAborted();
  }

  async function conditionOf(kind: QueueKind, name: string, token: number, options: unknown): Promise<Condition> {
    const prefix = prefixOf(kind, name);
    checked(field.count, token, "token");
    const { holder } = await findHolder(storeOn(backend, signalIn(options)), prefix);
    return holder?.revision === token ? { key: holder.key, revision: token } : { key: prefix, revision: NO_REVISION };
  }

  function handleOf(lease: RenewedLease, signal: AbortSignal): Lease {
    const { id, ttl } = lease;
    return {
      id,
      ttl,
      signal,
      timeLeft: async (options) => (await readTimeLeft(backend, id, signalIn(options))) ?? 0,
      keys: async (options) => (await readLease(backend, id, signalIn(options)))?.keys ?? [],
      revoke: async (options) => void (await unlessAborted(signalIn(options), () => lease.revoke(revoked()))),
      [Symbol.asyncDispose]: () => lease.abandon(revoked(), ttl * 1000),
    };
  }

  return {
    async lease(options = {}) {
      const { ttl, signal } = checked(leaseOptions, options, "options");
      return leases.open(ttl, signal, async (lease) => {
        await lease.grant();
        return handleOf(lease, await lease.hold(false));
      });
    },
    async grantLease(options = {}) {
      const { ttl, signal } = checked(leaseOptions, options, "options");
      return grantIn(await backend.write({ op: "grant", ttl }, signal));
    },
    async renewLease(id, options) {
      return grantIn(await backend.write({ op: "renew", lease: idOf(id) }, signalIn(options)));
    },
    async inspectLease(id, options) {
      const signal = signalIn(options);
      const lease = await readLease(backend, idOf(id), signal);
      const timeLeft = lease && (await readTimeLeft(backend, id, signal));
      return lease && timeLeft !== undefined ? { ...lease, timeLeft } : undefined;
    },
    async revokeLease(id, options) {
      const signal = signalIn(options);
      const own = leases.find(idOf(id));
      return own ? unlessAborted(signal, () => own.revoke(revoked())) : sendRevocation(backend, id, signal);
    },
    async lock(name, options = {}) {
      const prefix = prefixOf("lock", name);
      const settings = checked(lockOptions, options, "options");
      return acquire(backend, leases, { name, prefix, value: new Uint8Array(0), ...settings });
    },
    lockCondition: (name, token, options) => conditionOf("lock", name, token, options),
    elect,
    leaderCondition: (name, token, options) => conditionOf("election", name, token, options),
    // The type of a value follows from an option, which only the interface's overloads can say.
    leader: leader as Coordination["leader"],
    watchLeader: watchLeader as Coordination["watchLeader"],
  };
}

function prefixOf(kind: QueueKind, name: unknown): string {
  if (typeof name !== "string") throw new ClientError("invalid", `The name of the ${kind} must be a string.`);
  const fault = faultOfName(name);
  if (fault) throw new ClientError("invalid", fault);
  return prefixOfQueue(kind, name);
}

function idOf(id: unknown): number {
  return checked(field.leaseId, id, "lease");
}

function signalIn(options: unknown = {}): AbortSignal | undefined {
  return checked(callOptions, options, "options").signal;
}

function leaderIn(holder: Entry | undefined, as: ValueFormat): Leader<unknown> | undefined {
  return holder && { value: decode(holder, as).value, token: holder.revision, key: holder.key };
}

function revoked(): ClientError {
  return new ClientError("closed", "The lease was revoked by its holder.");
}
