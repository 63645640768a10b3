export type {
  AppliedBlock,
  AppliedCommand,
  BlockPath,
  CommandContext,
  Keyring,
  Replacement,
  ReplacementReason,
  Replica,
  ReplicaDropReason,
  ReplicaEvents,
  ReplicaOptions,
  ReplicaPeerStatus,
  ReplicaStatus,
  ReplicaTrace,
  State,
  StateMachine,
  StateView,
  Storage,
  TransferReason,
  TransferStatus,
  WaitOptions,
} from "./api.js";
export { ReplicaError, type ReplicaErrorCode } from "./errors.js";
export type {
  DefinedMachine,
  MachineDefinition,
  MachineState,
  MachineView,
  RangeOptions,
  ReplicaOf,
  SubmitOptions,
  TypedBlock,
  TypedReplica,
  TypedReplicaEvents,
  TypedReplicaOptions,
} from "./machine/api.js";
export { defineMachine } from "./machine/define-machine.js";
export { Refusal } from "./machine/outcome.js";
export { createReplica } from "./machine/typed-replica.js";
export type { Membership, MembershipStatus, ProposedConfiguration, Role } from "./membership/api.js";
export * from "./membership/index.js";
