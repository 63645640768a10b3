import { copyValue } from "@nic/core/internal";
import type { AppliedBlock, Replica, ReplicaEvents, ReplicaOptions } from "../api.js";
import { ReplicaError } from "../errors.js";
import { createReplica as createPlainReplica } from "../replica.js";
import type { DefinedMachine, TypedBlock, TypedReplica, TypedReplicaOptions } from "./api.js";
import { entryOf, parseCommand } from "./entry.js";
import { errorOf, type Outcome } from "./outcome.js";

/**
 * Starts one member's replica of a machine from `defineMachine`, from what its storage holds. It resolves once the storage
 * is claimed, without waiting for other members. Rejects with `INVALID_CONFIG`, `STORAGE_REFUSED` or `STORAGE_FAILED`.
 */
export function createReplica<Input, Command, Result, Stored>(
  options: TypedReplicaOptions<Input, Command, Result, Stored>,
): Promise<TypedReplica<Input, Command, Result, Stored>>;
/** The same for a plain machine, which checks its own commands and keeps its state as bytes. */
export function createReplica<Result>(options: ReplicaOptions<Result>): Promise<Replica<Result>>;
export function createReplica(
  options: ReplicaOptions | TypedReplicaOptions<never, unknown, unknown, unknown>,
): Promise<Replica | TypedReplica> {
  const layer = (options?.machine as Partial<DefinedMachine> | undefined)?.["~nic"];
  if (layer === undefined) return createPlainReplica(options as ReplicaOptions);
  return createPlainReplica({ ...options, machine: layer.plain }).then((replica) => typed(replica, layer));
}

function typed(replica: Replica<Outcome>, { schema, viewOf }: DefinedMachine["~nic"]): TypedReplica {
  function on(name: keyof ReplicaEvents, listener: (event: never) => void): () => void {
    const tell = listener as (event: unknown) => void;
    if (name !== "block" || typeof listener !== "function") return replica.on(name, tell);
    return replica.on(name, (block) => tell(typedBlock(block)));
  }

  return {
    ...replica,
    async submit(command, options = {}) {
      // An id that is dropped in silence would make a retry unsafe.
      if (
        typeof options !== "object" ||
        Object.keys(options ?? {}).some((name) => name !== "id" && name !== "signal")
      ) {
        throw new ReplicaError("INVALID_CONFIG", "The options of submit are { id, signal }.");
      }
      const entry = entryOf(command, options?.id);
      // Every replica checks it again. This spares the log, and the caller's time. The schema may change its copy.
      const { rejection } = parseCommand(schema, copyValue(entry.command));
      if (rejection !== undefined) throw errorOf(rejection);
      const outcome = await replica.submit(entry, options);
      if (outcome.rejection !== undefined) throw errorOf(outcome.rejection);
      return outcome.result;
    },
    read: (query, options) => replica.read((state) => query(viewOf(state)), options),
    readLocal: (query) => replica.readLocal((state) => query(viewOf(state))),
    on,
  };
}

function typedBlock({ height, commands }: AppliedBlock<Outcome>): TypedBlock {
  const fresh = commands.filter(({ result }) => !result.isRetry);
  let rejected: TypedBlock["rejected"] | undefined;
  return {
    height,
    commands: fresh.flatMap(({ author, result: outcome }) =>
      outcome.rejection === undefined ? [{ author, command: outcome.command, result: outcome.result }] : [],
    ),
    // Errors are costly, and most listeners never look.
    get rejected() {
      rejected ??= fresh.flatMap(({ author, result: { rejection } }) =>
        rejection === undefined ? [] : [{ author, error: errorOf(rejection) }],
      );
      return rejected;
    },
  };
}
