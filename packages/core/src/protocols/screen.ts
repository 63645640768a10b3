import type { z } from "zod";

/** A member's message as `schema` parses it, or nothing. A user's refinement may throw on what a faulty member sends. */
export function screen(schema: z.ZodType, message: unknown): { readonly data: unknown } | undefined {
  try {
    const parsed = schema.safeParse(message);
    return parsed.success ? parsed : undefined;
  } catch {
    return undefined;
  }
}
