import { z } from "zod";
import { faultOfKey, MAX_VALUE_BYTES } from "./limits.js";

const key = z.string().refine((text) => faultOfKey(text) === undefined);
const value = z.custom<Uint8Array>((given) => given instanceof Uint8Array && given.length <= MAX_VALUE_BYTES);

/** What the log may hold. Strict, because a field that was skipped could be a condition that was not checked. */
export const commandSchema = z.discriminatedUnion("op", [
  z.strictObject({ op: z.literal("put"), key, value }),
  z.strictObject({ op: z.literal("delete"), key }),
]);

/** One write. */
export type Command = z.infer<typeof commandSchema>;

/** What a command did. Only `changed` takes a revision. */
export type Outcome =
  | { readonly kind: "changed"; readonly revision: number }
  | { readonly kind: "missing" }
  | { readonly kind: "invalid" };
