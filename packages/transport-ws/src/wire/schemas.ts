import { isBytes } from "@nic/core/internal";
import * as z from "zod";
import { SIGNATURE_BYTES } from "../keys/ed25519.js";

/** Any byte string. */
export const bytesSchema: z.ZodType<Uint8Array> = z.custom<Uint8Array>(isBytes);
/** A key, a digest or a nonce. */
export const bytes32Schema = bytesSchema.refine((bytes) => bytes.length === 32);
export const signatureSchema = bytesSchema.refine((bytes) => bytes.length === SIGNATURE_BYTES);
