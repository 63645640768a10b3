import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { encodeValue } from "../value/encode.js";
import type { Value } from "../value/value.js";

/** Sequence numbers wrap here. */
export const SEQUENCES = 2 ** 32;

/** What names an instance. */
export type Label = {
  /** An index into the members. */
  readonly initiator: number;
  readonly tick: number;
  readonly sequence: number;
  readonly subject: Value;
  readonly merge: boolean;
};

/** A digest of the whole label, so that a different subject is a different instance. */
export function labelId({ initiator, tick, sequence, subject, merge }: Label): string {
  return digest([initiator, tick, sequence, subject, merge]);
}

/** The id of the user's run for the label `id`. G3: a merged run is named by its subject alone. */
export function runIdOf(label: Label, id: string): string {
  return label.merge ? digest([label.subject]) : id;
}

function digest(value: Value): string {
  return bytesToHex(sha256(encodeValue(value)));
}
