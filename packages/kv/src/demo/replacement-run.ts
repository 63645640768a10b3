import { z } from "zod";
import { ACTIVITY_ROUTE } from "../server/http/dashboard-routes.js";
import { httpRequest } from "./http-request.js";

const activitySchema = z.object({
  instances: z.array(
    z.object({ initiator: z.string(), height: z.number().nullable(), appliedMs: z.number().nullable() }),
  ),
});

/** The run that replaced a proposer, as one replica saw it. */
export interface ReplacementRun {
  readonly initiators: readonly string[];
  /** From the first initiation until the block was applied. */
  readonly tookMs: number;
}

/** Asks the replica at `endpoint` about the run for the block at `height`. It knows of none if it only caught up. */
export async function askForRun(
  endpoint: string,
  height: number,
  signal: AbortSignal,
): Promise<ReplacementRun | undefined> {
  const { text } = await httpRequest(`${endpoint}${ACTIVITY_ROUTE}`, { signal });
  const { instances } = activitySchema.parse(JSON.parse(text));
  const joined = instances.filter((each) => each.height === height && each.appliedMs !== null);
  if (joined.length === 0) return undefined;
  return {
    initiators: [...new Set(joined.map(({ initiator }) => initiator))].sort(),
    tookMs: Math.max(...joined.map(({ appliedMs }) => appliedMs ?? 0)),
  };
}
