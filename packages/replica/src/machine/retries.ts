import { Buffer } from "node:buffer";
import { encodeValue, equalValues, type Value } from "@nic/core";
import type { CommandContext, State } from "../api.js";
import { digestOf } from "../block.js";
import { decodeValue } from "../decode.js";
import { ID_BYTES } from "./limits.js";
import { AFTER_TEXT } from "./state.js";

/** The records, whose keys are `AFTER_TEXT`, one of these bytes, and the digest of what identifies the record. */
const Table = {
  /** By `Holder` and id: a `Claim`. */
  claims: 1,
  /** By id and command: each `Holder` whose claim holds its outcome for everyone. */
  holders: 2,
  /** By name: a `Queue`. */
  queues: 3,
  /** By name and position in its queue: a `Queued`. */
  ids: 4,
} as const;

/** A founder's name, or any other member's with the epoch in which it became a voter. A name can pass to a new key. */
type Holder = string | readonly [name: string, since: number];
/** A founder's id, or any other member's with its holder. */
type Queued = string | readonly [holder: Holder, id: string];
/** The key in `holders` of the command that a member submitted under an id, and its encoded outcome. */
type Claim = readonly [request: Uint8Array, outcome: Uint8Array];
/** The positions of a member's oldest id and of its next, and how many ids its claims count as. */
type Queue = readonly [first: number, next: number, weight: number];

/**
 * One command under an id, and what is remembered of it in the replicated state.
 *
 * An outcome is found by the id and the command together, so nobody can take an id away with another command. Each member
 * has its own queue of ids, and keeps its own copy of each outcome that it asked for, also when another member got
 * there first. So a faulty member can push out only what it alone holds. A new key takes over its name's
 * queue, and none of its claims: the old key may have been stolen, and have claimed the ids that were to come.
 */
export class RetryRecord {
  private readonly state: State;
  private readonly author: string;
  private readonly holder: Holder;
  private readonly id: string;
  private readonly capacity: number;
  private readonly request: Uint8Array;
  private readonly claimKey: Uint8Array;

  constructor(state: State, { author, authorSince }: CommandContext, id: string, command: Value, capacity: number) {
    this.state = state;
    this.author = author;
    this.holder = authorSince === undefined ? author : [author, authorSince];
    this.id = id;
    this.capacity = capacity;
    this.request = keyOf(Table.holders, [id, command]);
    this.claimKey = keyOf(Table.claims, [this.holder, id]);
  }

  /** The first outcome, or "reused" if this member has used the id for another command, or `undefined` if it is new. */
  recall(): Uint8Array | "reused" | undefined {
    const own = this.load<Claim>(this.claimKey);
    const [holder] = this.holdersOf(this.request);
    if (holder === undefined) return own && (equalValues(own[0], this.request) ? own[1] : "reused");
    const [, outcome] = this.load<Claim>(keyOf(Table.claims, [holder, this.id])) as Claim;
    if (own === undefined) this.remember(outcome, "everyone");
    return outcome;
  }

  /** The member must have no claim on the id yet. */
  remember(outcome: Uint8Array, audience: "everyone" | "author"): void {
    const { author, holder, id, request } = this;
    const queueKey = keyOf(Table.queues, author);
    let [first, next, weight] = this.load<Queue>(queueKey) ?? [0, 0, 0];
    const added = weightOf(outcome);
    // After the capacity was lowered, the queue shrinks a little with each command, and not all at once.
    const target = Math.max(this.capacity, weight - added) - added;
    while (weight > target && first < next) weight -= this.forget(first++);

    this.save(this.claimKey, [request, outcome]);
    if (audience === "everyone") this.save(request, [...this.holdersOf(request), holder]);
    this.save(keyOf(Table.ids, [author, next]), typeof holder === "string" ? id : [holder, id]);
    this.save(queueKey, [first, next + 1, weight + added]);
  }

  /** Drops the author's id at `position`, and returns its weight. */
  private forget(position: number): number {
    const { state, author } = this;
    const idKey = keyOf(Table.ids, [author, position]);
    const queued = this.load<Queued>(idKey) as Queued;
    const [holder, id] = typeof queued === "string" ? [author, queued] : queued;
    const claimKey = keyOf(Table.claims, [holder, id]);
    const [request, outcome] = this.load<Claim>(claimKey) as Claim;
    const others = this.holdersOf(request).filter((other) => !equalValues(other, holder));
    if (others.length > 0) this.save(request, others);
    else state.delete(request);
    state.delete(claimKey);
    state.delete(idKey);
    return weightOf(outcome);
  }

  private holdersOf(request: Uint8Array): readonly Holder[] {
    return this.load<Holder[]>(request) ?? [];
  }

  private load<T extends Value>(key: Uint8Array): T | undefined {
    const bytes = this.state.get(key);
    return bytes && (decodeValue(bytes) as T);
  }

  private save(key: Uint8Array, value: Value): void {
    this.state.put(key, encodeValue(value));
  }
}

function keyOf(table: number, identity: Value): Uint8Array {
  return Buffer.concat([Uint8Array.of(AFTER_TEXT, table), digestOf(encodeValue(identity))]);
}

function weightOf(outcome: Uint8Array): number {
  return Math.ceil(outcome.length / ID_BYTES);
}
