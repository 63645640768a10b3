import { parseWithIssues } from "@nic/core/internal";
import type { z } from "zod";
import { reasonOf } from "../api/errors.js";
import { ClientError } from "./errors.js";

/** `given` as `schema` reads it. Throws `invalid`, with the place and the reason. */
export function checked<T>(schema: z.ZodType<T>, given: unknown, what: string): T {
  const parsed = parseWithIssues(schema, given);
  if ("data" in parsed) return parsed.data;
  const { path = [], message = "" } = parsed.issues[0] ?? {};
  throw new ClientError("invalid", `Bad ${[what, ...path].join(".")}: ${message.replace(/\.?$/, ".")}`);
}

/** What `read` returns. If it throws, this throws `invalid`, with `subject` before the reason. */
export function orInvalid<T>(subject: string, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw new ClientError("invalid", subject + reasonOf(error));
  }
}
