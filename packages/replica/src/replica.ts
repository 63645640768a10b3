import { encodeValue, NicError } from "@nic/core";
import type { Replica, ReplicaOptions, ReplicaStatus, StateView } from "./api.js";
import { digestOf } from "./block.js";
import { ReplicaError } from "./errors.js";
import { membershipOf } from "./membership/membership.js";
import { configure } from "./options.js";
import { abortable } from "./requests/call.js";
import { ReplicaRuntime } from "./runtime.js";
import { claimStorage } from "./storage/identity.js";
import { viewState } from "./storage/state.js";

/**
 * Starts one member's replica, from what its storage holds. It resolves once the storage is claimed, without waiting
 * for other members. Rejects with `INVALID_CONFIG`, `STORAGE_REFUSED` or `STORAGE_FAILED`.
 *
 * @example
 * const replica = await createReplica({
 *   transport: mesh,
 *   storage: await openLmdbStorage("data"),
 *   machine: { apply: (command, _state, { author }) => ({ command, author }) },
 * });
 * await replica.ready();
 * console.log(await replica.submit("hello"));
 */
export async function createReplica<Result>(options: ReplicaOptions<Result>): Promise<Replica<Result>> {
  try {
    const config = configure(options);
    const { clock, transport, keyring, storage } = config;
    const identity = { cluster: keyring.clusterId, members: transport.members, member: transport.self };
    const starts = await claimStorage(storage, identity);
    // The count alone would repeat on a disk that was restored from a copy.
    const startId = digestOf(encodeValue([starts, clock.now()])).subarray(0, 16);
    // Every result comes from the caller's machine.
    return publicApiOf(new ReplicaRuntime(config, startId), config.membership === undefined) as Replica<Result>;
  } catch (error) {
    try {
      await options.storage.close();
    } catch {
      // The first error is the one that names the cause, and there may be no storage at all.
    }
    throw error instanceof NicError ? new ReplicaError("INVALID_CONFIG", error.message, { cause: error }) : error;
  }
}

function publicApiOf(runtime: ReplicaRuntime, isFixed: boolean): Replica {
  const { buffer, store, commands } = runtime.engine;
  let closed: Promise<void> | undefined;

  function readLocal<Answer>(query: (state: StateView) => Answer): Answer {
    runtime.checkRunning();
    return viewState(store, query);
  }

  function close(): Promise<void> {
    runtime.stop(new ReplicaError("CLOSED", "The replica is closed."));
    closed ??= buffer.close();
    return closed;
  }

  return {
    ready: (options) =>
      abortable<void>(
        options?.signal,
        (call) => {
          runtime.checkRunning();
          runtime.readyCalls.add(call);
          runtime.context.wake();
          return () => runtime.readyCalls.delete(call);
        },
        runtime.links,
      ),
    submit: (command, options) =>
      abortable(
        options?.signal,
        (call) => {
          runtime.checkAvailable();
          runtime.context.wake();
          return commands.add(command, call);
        },
        runtime.links,
      ),
    read: (query, options) =>
      abortable(
        options?.signal,
        ({ resolve, reject }) => {
          runtime.checkAvailable();
          runtime.context.wake();
          const answer = (): void => {
            try {
              resolve(readLocal(query));
            } catch (error) {
              reject(error);
            }
          };
          return runtime.engine.reads.add({ resolve: answer, reject });
        },
        runtime.links,
      ),
    readLocal,
    on: (name, listener) => runtime.listeners.on(name, listener),
    status: () => statusOf(runtime),
    membership: membershipOf(runtime, isFixed),
    close,
    [Symbol.asyncDispose]: close,
  };
}

function statusOf(runtime: ReplicaRuntime): ReplicaStatus {
  const { node, ledger, voter, commands, peers, store, diskLoss, buffer } = runtime.engine;
  const { repair } = store;
  const { epoch, isVoter, members, peerNames } = runtime.context;
  const below = node.status();
  const dropped = { ...below.dropped, badSignature: 0, unsolicited: 0 };
  dropped.malformed += runtime.epochs.channels.dropped;
  for (const [reason, count] of runtime.dropped) dropped[reason] += count;

  return {
    name: epoch.ownName ?? below.name,
    ready: runtime.ready,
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
    voting: isVoter && diskLoss.recovered,
    stalledMs: buffer.stalledMs,
    attempt: voter.ballot.attempt,
    ...runtime.engine.fast.status(),
    pendingCommands: commands.count,
    peers: runtime.context.peers.map((peer) => {
      // Only a voter has a node in common with the voters.
      const seen = below.peers.find(({ name }) => name === peerNames[peer]);
      return {
        name: members[peer] as string,
        reachable: seen?.awaited ?? peers.reachable.includes(peer),
        trusted: seen?.trusted ?? false,
        tick: seen?.tick ?? null,
        lostTrust: seen?.lostTrust ?? null,
        height: peers.reached(peer),
      };
    }),
    dropped,
    warning: runtime.engine.warnings[0] ?? null,
    failure: runtime.failure,
  };
}
