import { encodeValue, NicError } from "@nic/core";
import type { Replica, ReplicaOptions, ReplicaStatus, StateView } from "./api.js";
import { digestOf } from "./block.js";
import { abortable } from "./calls/call.js";
import { ReplicaError } from "./errors.js";
import { Member } from "./member.js";
import { configure } from "./options.js";
import { claimStorage } from "./store/identity.js";
import { viewState } from "./store/state.js";

/**
 * Starts one member's replica, from what its storage holds. It resolves once the storage is claimed, without waiting
 * for other members. Rejects with `INVALID_CONFIG`, `STORAGE_REFUSED` or `STORAGE_FAILED`.
 */
export async function createReplica<Result>(options: ReplicaOptions<Result>): Promise<Replica<Result>> {
  try {
    const config = configure(options);
    const { clock, transport, keyring, storage } = config;
    const identity = { cluster: keyring.clusterId, members: transport.members, member: transport.self };
    const starts = await claimStorage(storage, identity);
    // The count alone would repeat on a disk that was restored from a copy.
    const life = digestOf(encodeValue([starts, clock.now()])).subarray(0, 16);
    // Every result comes from the caller's machine.
    return faceOf(new Member(config, life)) as Replica<Result>;
  } catch (error) {
    try {
      await options.storage.close();
    } catch {
      // The first error is the one that names the cause, and there may be no storage at all.
    }
    throw error instanceof NicError ? new ReplicaError("INVALID_CONFIG", error.message, { cause: error }) : error;
  }
}

function faceOf(member: Member): Replica {
  const { journal, store, commands, reads } = member.rules;
  let closed: Promise<void> | undefined;

  function readLocal<Answer>(query: (state: StateView) => Answer): Answer {
    member.checkRunning();
    return viewState(store, query);
  }

  function close(): Promise<void> {
    member.stop(new ReplicaError("CLOSED", "The replica is closed."));
    closed ??= journal.close();
    return closed;
  }

  return {
    ready: (options) =>
      abortable<void>(options?.signal, (call) => {
        member.checkRunning();
        member.readyCalls.add(call);
        member.world.wake();
        return () => member.readyCalls.delete(call);
      }),
    submit: (command, options) =>
      abortable(options?.signal, (call) => {
        member.checkAvailable();
        member.world.wake();
        return commands.add(command, call);
      }),
    read: (query, options) =>
      abortable(options?.signal, ({ resolve, reject }) => {
        member.checkAvailable();
        member.world.wake();
        const answer = (): void => {
          try {
            resolve(readLocal(query));
          } catch (error) {
            reject(error);
          }
        };
        return reads.add({ resolve: answer, reject });
      }),
    readLocal,
    on: (name, listener) => member.listeners.on(name, listener),
    status: () => statusOf(member),
    close,
    [Symbol.asyncDispose]: close,
  };
}

function statusOf(member: Member): ReplicaStatus {
  const { node, ledger, voter, commands, peers, store, amnesia, journal } = member.rules;
  const { repair } = store;
  const below = node.status();
  const dropped = { ...below.dropped, badSignature: 0, unsolicited: 0 };
  dropped.malformed += member.channels.dropped;
  for (const [reason, count] of member.dropped) dropped[reason] += count;

  return {
    name: below.name,
    ready: member.ready,
    tick: below.tick,
    height: ledger.applied,
    certifiedHeight: ledger.certified,
    firstHeight: store.floor,
    stateHash: store.hash,
    transfer: repair && {
      reason: repair.reason,
      height: repair.snapshot?.height ?? null,
      doneBytes: repair.doneBytes,
      totalBytes: repair.snapshot?.bytes ?? 0,
    },
    voting: amnesia.recovered,
    stalledMs: journal.stalledMs,
    attempt: voter.ballot.attempt,
    pendingCommands: commands.count,
    peers: below.peers.map(({ name, awaited, trusted, tick, lostTrust }) => ({
      name,
      reachable: awaited,
      trusted,
      tick,
      lostTrust,
      height: peers.reached(member.world.members.indexOf(name)),
    })),
    dropped,
    warning: member.rules.warnings[0] ?? null,
    failure: member.failure,
  };
}
