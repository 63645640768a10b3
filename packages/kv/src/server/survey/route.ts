import { quorumsOf } from "@nic/core";
import { CLUSTER_ROUTE, type ClusterReport } from "../../api/cluster-report.js";
import type { Cluster } from "../../config/cluster.js";
import type { SignedCallHandler } from "../../store/signed-call-handler.js";
import { json } from "../http/replies.js";
import type { Routes } from "../http/router.js";
import type { Survey } from "./survey.js";

/** Adds `GET /v1/cluster`. */
export function addSurveyRoute(
  routes: Routes,
  survey: Survey,
  cluster: Omit<Cluster, "members">,
  signedCalls: SignedCallHandler,
): void {
  routes.get(CLUSTER_ROUTE, async () => {
    const { self, members, nonVoters, fastPath, membership } = await survey.take();
    const { maxDelayMs, frames } = cluster;
    const { f } = quorumsOf(members.length);
    const { wantsKeys } = signedCalls;
    return json({
      cluster: cluster.cluster,
      self,
      maxDelayMs,
      frames,
      fastPath,
      f,
      wantsKeys,
      members,
      nonVoters,
      membership,
    } satisfies ClusterReport);
  });
}
