// So that our declarations compile in a project whose own `lib` has no disposables.
/// <reference lib="esnext.disposable" preserve="true" />
export type { Clock } from "./clock.js";
export { NicError, type NicErrorCode } from "./errors.js";
export { type Multiplexer, multiplex } from "./multiplex.js";
export type {
  Decision,
  Distrust,
  DropReason,
  InitiateOptions,
  Initiation,
  NicNode,
  NodeEvents,
  NodeOptions,
  NodeStatus,
  PeerStatus,
  Trace,
} from "./node/api.js";
export { createNode } from "./node/create-node.js";
export { interactiveConsistency } from "./protocols/interactive-consistency.js";
export { multiValued } from "./protocols/multi-valued.js";
export { parallel } from "./protocols/parallel.js";
export { phaseKing } from "./protocols/phase-king.js";
export {
  defineProtocol,
  type Inbox,
  type Protocol,
  type ProtocolDefinition,
  type RunContext,
  type Send,
  type Step,
  type Steps,
} from "./protocols/protocol.js";
export type { TypedProtocolOptions, ValueProtocolOptions } from "./protocols/value-options.js";
export { type Quorums, quorumsOf } from "./quorums.js";
export { systemClock } from "./system-clock.js";
export type { Timing } from "./time/timing.js";
export type {
  LinkProblem,
  Member,
  NodeDefaults,
  Roster,
  Transport,
  TransportListener,
  TransportMembership,
} from "./transport.js";
export { encodeValue } from "./value/encode.js";
export { valueSchema } from "./value/measure.js";
export type { StandardSchema } from "./value/standard-schema.js";
export { equalValues, type Value } from "./value/value.js";
