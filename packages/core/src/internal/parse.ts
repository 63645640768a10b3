import * as z from "zod";

/** zod's own switch for `validate`. With it, a list or an object is given up at its first item of the wrong type. */
const STOP_EARLY = { abortEarly: true } as z.core.ParseContext<z.core.$ZodIssue>;

/**
 * Untrusted `input` as `schema` parses it, or `undefined`. Use it in place of `safeParse`, which can throw: zod runs a
 * length check on anything that has a `length`, even after the type check has failed.
 */
export function tryParse<T>(schema: z.ZodType<T>, input: unknown): T | undefined {
  return screen(schema, input)?.data;
}

/** `tryParse` for a user's schema, whose refinements may throw too, and whose output may be `undefined`. */
export function screen<T>(schema: z.ZodType<T>, input: unknown): { readonly data: T } | undefined {
  try {
    const parsed = schema.safeParse(input, STOP_EARLY);
    return parsed.success ? parsed : undefined;
  } catch {
    return undefined;
  }
}

/**
 * `safeParse` that never throws, for input whose author is told what is wrong. It finds every issue, so the caller must
 * have bounded the input's size.
 */
export function parseWithIssues<T>(
  schema: z.ZodType<T>,
  input: unknown,
): { readonly data: T } | { readonly issues: readonly z.core.$ZodIssue[] } {
  try {
    const parsed = schema.safeParse(input, { reportInput: true });
    return parsed.success ? parsed : { issues: parsed.error.issues };
  } catch {
    return { issues: [{ code: "custom", path: [], message: "holds a value of the wrong type", input }] };
  }
}

/**
 * A list of up to `most` items. It is refused for its length before any item is looked at, and otherwise at its first
 * bad item. `z.array(item).max(most)` would check every item first, and build an issue for each bad one.
 */
export function listOf<T>(item: z.ZodType<T>, most: number): z.ZodType<T[]> {
  return z.unknown().transform((input, context) => {
    if (!Array.isArray(input) || input.length > most) {
      context.issues.push({ code: "custom", message: `It must be a list of up to ${most} items.`, input });
      return z.NEVER;
    }
    const items: T[] = [];
    for (const [index, each] of input.entries()) {
      const parsed = item.safeParse(each, STOP_EARLY);
      if (parsed.success) {
        items.push(parsed.data);
        continue;
      }
      const { message, path } = parsed.error.issues[0] as z.core.$ZodIssue;
      context.issues.push({ code: "custom", message, path: [index, ...path], input: each });
      return z.NEVER;
    }
    return items;
  });
}

/** A schema for an object that has these methods. `expected` is the message of its issue. */
export function withMethods<T>(expected: string, ...methods: (keyof T)[]): z.ZodType<T> {
  return z.custom<T>((given) => methods.every((name) => typeof (given as T | null)?.[name] === "function"), expected);
}
