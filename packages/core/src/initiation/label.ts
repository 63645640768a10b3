import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import { encodeValue } from "../value/encode.js";
import { equalValues, type Value } from "../value/value.js";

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

/** The id of the user's run for the label `id`. A merged run is named by its subject alone (G3). */
export function runIdOf(label: Label, id: string): string {
  return label.merge ? digest([label.subject]) : id;
}

function digest(value: Value): string {
  return bytesToHex(sha256(encodeValue(value)));
}

/** Knows the id of each initiator's latest label, so that its `init` and its n echoes take one hash between them. */
export class LabelIds {
  private readonly latest = new Map<number, { readonly label: Label; readonly id: string }>();

  of(label: Label): string {
    const known = this.latest.get(label.initiator);
    if (known !== undefined && isSame(known.label, label)) return known.id;
    const id = labelId(label);
    this.latest.set(label.initiator, { label, id });
    return id;
  }

  /** Empties the cache, so that a corrupt entry does not last (L4). */
  sweep(): void {
    this.latest.clear();
  }
}

function isSame(a: Label, b: Label): boolean {
  return a.sequence === b.sequence && a.tick === b.tick && a.merge === b.merge && equalValues(a.subject, b.subject);
}
