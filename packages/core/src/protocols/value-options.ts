import type { z } from "zod";
import { NicError } from "../errors.js";
import { DEFAULT_MAX_VALUE_BYTES, MAX_VALUE_DEPTH, measure, valueSchema } from "../value/measure.js";
import { checkWith, isStandardSchema, type StandardSchema } from "../value/standard-schema.js";
import { copyValue, equalValues, type Value } from "../value/value.js";
import type { Protocol } from "./protocol.js";

/** Options of the built-in protocols that take any `Value`. They must be the same at every node. */
export interface ValueProtocolOptions {
  /** The largest encoded size of an input. Default: 64 KiB. */
  readonly maxValueBytes?: number;
  /** The protocol that settles a dispute. Default: `phaseKing()`. */
  readonly binary?: Protocol<boolean, boolean>;
}

/** The same, for values of one type. */
export interface TypedProtocolOptions<T> extends ValueProtocolOptions {
  /**
   * A synchronous Standard Schema. An input or a peer's value counts only if the schema accepts it and leaves it
   * unchanged, so the output has the schema's type whatever faulty members send.
   */
  readonly schema: StandardSchema<unknown, T>;
}

/** The values that a protocol takes. */
export interface AllowedValues {
  readonly maxValueBytes: number;
  /** For a node's own input, whose author is told what is wrong. */
  readonly input: z.ZodType<Value>;
  readonly includes: (given: unknown) => boolean;
}

/** Throws `INVALID_CONFIG`, naming the option. */
export function allowedValues(options: Partial<TypedProtocolOptions<unknown>>): AllowedValues {
  const { maxValueBytes = DEFAULT_MAX_VALUE_BYTES, schema } = options;
  if (!Number.isSafeInteger(maxValueBytes) || maxValueBytes < 1) {
    throw new NicError("INVALID_CONFIG", 'Option "maxValueBytes" must be a whole number from 1 up.');
  }
  const isValue = (given: unknown): given is Value =>
    typeof measure(given, maxValueBytes, MAX_VALUE_DEPTH) === "number";
  if (schema === undefined) return { maxValueBytes, input: valueSchema(maxValueBytes), includes: isValue };
  if (!isStandardSchema(schema)) {
    throw new NicError("INVALID_CONFIG", 'Option "schema" must be a Standard Schema, such as one of zod.');
  }

  const problemOf = (value: Value): string | undefined => {
    // A copy, since some libraries convert a value in place.
    const checked = checkWith(schema, copyValue(value));
    if (checked.problem !== undefined) return checked.problem;
    if (isValue(checked.value) && equalValues(checked.value, value)) return undefined;
    return "the schema would change it, by dropping, adding or converting a field";
  };
  const input = valueSchema(maxValueBytes).check(({ value, issues }) => {
    const message = issues.length === 0 ? problemOf(value) : undefined;
    if (message !== undefined) issues.push({ code: "custom", input: value, message });
  });
  return { maxValueBytes, input, includes: (given) => isValue(given) && problemOf(given) === undefined };
}
