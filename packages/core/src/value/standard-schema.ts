import { formatPath } from "./path.js";
import { isError, isPromise } from "./realms.js";

/** A schema of any library that follows Standard Schema 1 (standardschema.dev), such as zod, Valibot or ArkType. */
export interface StandardSchema<Input = unknown, Output = Input> {
  readonly "~standard": {
    readonly version: 1;
    readonly vendor: string;
    readonly validate: (value: unknown) => Validation<Output> | Promise<Validation<Output>>;
    readonly types?: { readonly input: Input; readonly output: Output } | undefined;
  };
}

type Validation<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly Issue[] };

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** What a schema made of a value, or one line on why it made nothing. */
export type Checked<Output> =
  | { readonly value: Output; readonly problem?: undefined }
  | { readonly problem: string; readonly isAsynchronous?: true };

interface ZodLike<Output> {
  safeParse(value: unknown, context: object): { data: Output; error?: { issues: readonly Issue[] } };
}

const SHOWN_MESSAGE_LENGTH = 200;
const ASYNCHRONOUS = { problem: "the schema is asynchronous", isAsynchronous: true } as const;

export function isStandardSchema(given: unknown): given is StandardSchema {
  return typeof (given as Partial<StandardSchema> | null)?.["~standard"]?.validate === "function";
}

/** Runs a user's schema on untrusted input. It never throws: a value that makes the schema throw has failed it. */
export function checkWith<Output>(schema: StandardSchema<unknown, Output>, value: unknown): Checked<Output> {
  try {
    const result = validate(schema, value);
    if (isPromise(result)) {
      result.catch(() => {});
      return ASYNCHRONOUS;
    }
    return result.issues ? { problem: describe(result.issues[0]) } : { value: result.value };
  } catch (error) {
    const message = isError(error) ? String(error.message) : "no reason was given";
    // This is how zod says that it has met a promise.
    if (message.includes("during synchronous parse")) return ASYNCHRONOUS;
    return { problem: `the schema threw an error: ${shortened(message)}` };
  }
}

/**
 * Through the standard interface, zod builds an issue for every bad item of a list, and answers with a promise when a
 * check throws, which a hostile value can bring about. Its own method does neither.
 */
function validate<Output>(
  schema: StandardSchema<unknown, Output>,
  value: unknown,
): Validation<Output> | Promise<Validation<Output>> {
  const standard = schema["~standard"];
  if (standard.vendor !== "zod" || !("safeParse" in schema)) return standard.validate(value);
  const { data, error } = (schema as ZodLike<Output>).safeParse(value, { abortEarly: true });
  return error ?? { value: data };
}

function describe(issue: Issue | undefined): string {
  const message = shortened(String(issue?.message ?? "no reason was given"));
  const path = Array.from(issue?.path ?? [], (step) => (typeof step === "object" ? step.key : step));
  return path.length === 0 ? message : `${formatPath(path)}: ${message}`;
}

/** A schema's message may quote the value. */
function shortened(message: string): string {
  const line = message.slice(0, SHOWN_MESSAGE_LENGTH).replace(/\p{Cc}+/gu, " ");
  return message.length > SHOWN_MESSAGE_LENGTH ? `${line}…` : line.replace(/\.$/, "");
}
