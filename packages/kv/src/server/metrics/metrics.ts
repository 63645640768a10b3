import type { Replica } from "@nic/replica";
import type { Mesh } from "@nic/transport-ws";
import { Registry } from "prom-client";
import type { Counts } from "../../api/status.js";
import { droppedLogLines } from "../../output/standard-streams.js";
import { INERT_HEADERS } from "../http/problem.js";
import { reportStatus } from "../http/status.js";
import { recordActivity } from "./activity.js";
import { registerState } from "./state.js";

export interface MetricSources {
  readonly replica: Replica;
  readonly mesh: Pick<Mesh, "status">;
  readonly survey: { readonly dropped: Counts };
  readonly maxDelayMs: number;
}

export interface Metrics {
  /** The answer to `GET /metrics`. */
  scrape(): Promise<Response>;
  close(): void;
}

/** One member's metrics. They have a registry of their own, so that several members can share a process. */
export function createMetrics({ replica, mesh, survey, maxDelayMs }: MetricSources): Metrics {
  const registry = new Registry();
  const update = registerState(registry);
  return {
    close: recordActivity(registry, replica),
    async scrape() {
      const status = reportStatus(replica, mesh);
      const { dropped: messages, proposerTimeoutMs } = replica.status();
      // The status leaves out the zeros, which an alert on an increase needs.
      const dropped = { ...status.dropped, messages };
      update({
        ...status,
        dropped,
        maxDelayMs,
        proposerTimeoutMs,
        surveyDropped: survey.dropped,
        droppedLogLines: droppedLogLines(),
      });
      const headers = { ...INERT_HEADERS, "content-type": registry.contentType };
      return new Response(await registry.metrics(), { headers });
    },
  };
}
