import type { StandardSchema, Value } from "@nic/core";
import type {
  CommandContext,
  Replica,
  ReplicaEvents,
  ReplicaOptions,
  StateMachine,
  StateView,
  WaitOptions,
} from "../api.js";
import type { ReplicaError } from "../errors.js";
import type { Outcome } from "./outcome.js";

/** `T` with `never` in place of each part that is no `Value`. Unlike `Value` itself, it admits interfaces. */
type AsValue<T, Absent = never> = T extends Value | Absent
  ? T
  : T extends (...parameters: never) => unknown
    ? never
    : T extends readonly unknown[]
      ? { [Index in keyof T]: AsValue<T[Index]> }
      : T extends object
        ? { [Key in keyof T]: AsValue<T[Key], Absent> }
        : never;

/** What `Stored` says that the state holds, or any `Value` if it says nothing. */
type Held<Stored> = unknown extends Stored ? Value : Stored;

/** Which entries `range` gives. */
export interface RangeOptions {
  /** Only keys that start with this. */
  readonly prefix?: string | undefined;
  /** Only keys after this one, such as the last of the page before. */
  readonly after?: string | undefined;
  /** At most this many. */
  readonly limit?: number | undefined;
}

/**
 * The state of a defined machine: an ordered map from strings to `Value`s. A view works only until the function that was
 * given it returns. Values are copied on the way in and out. Nothing checks a type that is named for `get` or `range`.
 */
export interface MachineView<Stored = unknown> {
  get(key: string): Held<Stored> | undefined;
  get<T>(key: string): T | undefined;
  has(key: string): boolean;
  /**
   * The entries under a prefix, or all of them, in the order of their keys' UTF-8 bytes, read lazily. It shows the state
   * as of the call, whatever is changed during the loop.
   */
  range(which?: string | RangeOptions): Iterable<[key: string, value: Held<Stored>]>;
  range<T>(which?: string | RangeOptions): Iterable<[key: string, value: T]>;
}

/** The state while a command is applied. The command sees its own changes, which are kept only if it returns. */
export interface MachineState<Stored = unknown> extends MachineView<Stored> {
  /** Throws `TOO_LARGE` for a key over 1,536 bytes or a value over 4 MiB, and `INVALID_VALUE` for what is no `Value`. */
  put<T extends Stored>(key: string, value: (T & AsValue<T>) | (Stored & Value)): void;
  delete(key: string): void;
}

/** Makes a definition whose `apply` returns the wrong kind of thing fail to compile, with a message that says why. */
type ResultCheck<Result> = unknown extends Result
  ? unknown
  : [Extract<Result, PromiseLike<unknown>>] extends [never]
    ? // biome-ignore lint/suspicious/noConfusingVoidType: `apply` need not return anything.
      [Result] extends [AsValue<Result, undefined> | void]
      ? unknown
      : { readonly "apply must return a Value or nothing": never }
    : { readonly "apply must be synchronous": never };

/** The argument of `defineMachine`. It must be the same at every replica. */
export type MachineDefinition<Input, Command, Result, Stored> = {
  /** A synchronous Standard Schema. `submit` takes its input, and `apply` gets its output. */
  readonly command: StandardSchema<Input, Command>;
  /**
   * Applies one command, synchronously. What it writes and returns must depend on nothing but its arguments. To refuse
   * the command, throw a `Refusal`. After any throw, the command's changes are undone.
   */
  readonly apply: (command: Command, state: MachineState<Stored>, context: CommandContext) => Result;
  /** How many of each member's latest ids are remembered for retries. Default: 100,000. */
  readonly rememberIds?: number | undefined;
} & NoInfer<ResultCheck<Result>>;

/** What `defineMachine` makes, for the option `machine` of `createReplica` and of `checkStateMachine`. */
export interface DefinedMachine<Input = never, Command = unknown, Result = unknown, Stored = unknown> {
  /** How it runs on a plain replica. This is for nic's own packages, and changes without notice. */
  readonly "~nic": {
    readonly schema: StandardSchema<unknown, Command>;
    readonly plain: StateMachine<Outcome<Command, Result>>;
    /** What goes into the log for a command. */
    readonly entryOf: (command: Input, id?: string) => Value;
    readonly viewOf: (state: StateView) => MachineView<Stored>;
  };
}

/** The options of `createReplica` for a defined machine. */
export type TypedReplicaOptions<Input, Command, Result, Stored> = Omit<ReplicaOptions, "machine"> & {
  readonly machine: DefinedMachine<Input, Command, Result, Stored>;
};

/** The options of `submit` for a defined machine. */
export interface SubmitOptions extends WaitOptions {
  /**
   * Makes the call safe to repeat, at any replica: an equal command under this id is not applied again, and gives the
   * first result. From 1 to 256 characters.
   */
  readonly id?: string | undefined;
}

/** A block that a defined machine has applied. A retry whose id was remembered is in neither list. */
export interface TypedBlock<Command = unknown, Result = unknown> {
  readonly height: number;
  /** Those that took effect, in order. */
  readonly commands: readonly { readonly author: string; readonly command: Command; readonly result: Result }[];
  /** Those that changed nothing, each with the error that its caller gets. */
  readonly rejected: readonly { readonly author: string; readonly error: ReplicaError }[];
}

/** What a replica of a defined machine tells its listeners. */
export interface TypedReplicaEvents<Command = unknown, Result = unknown> extends Omit<ReplicaEvents, "block"> {
  block: TypedBlock<Command, Result>;
}

/** A replica of a defined machine. */
export interface TypedReplica<Input = never, Command = unknown, Result = unknown, Stored = unknown>
  extends Omit<Replica, "submit" | "read" | "readLocal" | "on"> {
  /**
   * Has every replica apply `command`, once, and resolves with what `apply` returned. Rejects with a `ReplicaError`: after
   * `OUTCOME_UNKNOWN` this call may have taken effect, or may yet; after any other code it changes nothing.
   */
  submit(command: Input, options?: SubmitOptions): Promise<Result>;
  /** Runs `query` on a state that holds every command acknowledged, at any replica, before this call. */
  read<Answer>(query: (state: MachineView<Stored>) => Answer, options?: WaitOptions): Promise<Answer>;
  /** Runs `query` at once on this replica's state, which may be stale. Throws if there is none to read. */
  readLocal<Answer>(query: (state: MachineView<Stored>) => Answer): Answer;
  /** Adds a listener, and returns a function that removes it. */
  on<Name extends keyof ReplicaEvents>(
    name: Name,
    listener: (event: TypedReplicaEvents<Command, Result>[Name]) => void,
  ): () => void;
}

/** The type of the replica that runs a machine: `ReplicaOf<typeof machine>`. */
export type ReplicaOf<Machine> =
  Machine extends DefinedMachine<infer Input, infer Command, infer Result, infer Stored>
    ? TypedReplica<Input, Command, Result, Stored>
    : never;
