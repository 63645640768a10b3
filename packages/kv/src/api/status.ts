import type { TransferReason } from "@nic/replica";
import { z } from "zod";
import { count } from "./commands.js";

export const TRANSFER_REASONS = ["behind", "damaged", "differs"] as const satisfies TransferReason[];

/** A replica's `TransferStatus`, as its status and its report to a survey both carry it. */
export const transferSchema = z.strictObject({
  reason: z.enum(TRANSFER_REASONS),
  height: count.nullable(),
  doneBytes: count,
  totalBytes: count,
});
