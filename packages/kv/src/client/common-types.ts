// The public types that the calls on keys share with those for leases, locks and elections.

/** How a value is given and returned: as bytes, as UTF-8 text, or as the JSON text of a value. */
export type ValueFormat = "bytes" | "text" | "json";

/** What `JSON.parse` returns. */
export type JsonValue = null | boolean | number | string | JsonValue[] | { [field: string]: JsonValue };

/** The type of a value that is read in the format `As`. */
export type ValueIn<As extends ValueFormat | undefined> = As extends "json"
  ? JsonValue
  : As extends "text"
    ? string
    : Uint8Array;

/** The options of every call. */
export interface CallOptions {
  /** Stops the wait, and rejects with the signal's reason. A write that had begun may be applied all the same. */
  readonly signal?: AbortSignal | undefined;
}

/** Something that has to hold of a key. The revision 0 says that it does not exist. */
export type Condition =
  | { readonly key: string; readonly revision: number }
  | { readonly key: string; readonly exists: boolean }
  | { readonly key: string; readonly value: string | Uint8Array };
