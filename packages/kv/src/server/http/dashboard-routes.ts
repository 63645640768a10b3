import type { Replica } from "@nic/replica";
import type { ClusterReport } from "../../api/cluster-report.js";
import type { Survey } from "../../dashboard/browser/wire.js";
import { addAssets, documentOf } from "./dashboard-files.js";
import { Activity } from "./recent-activity.js";
import { json } from "./replies.js";
import type { Routes } from "./routes.js";

export const ACTIVITY_ROUTE = "/v1/activity";

type Fits<Given extends Wanted, Wanted> = Given;

/** Stops the build if the survey no longer has what the page reads of it. */
export type SurveyForPage = Fits<ClusterReport, Survey>;

/** Adds the live page, and the record of recent work that it shows. */
export function addPageRoutes(routes: Routes, replica: Replica): void {
  const activity = new Activity(replica);
  routes.get(ACTIVITY_ROUTE, () => json(activity.report()));
  routes.get("/", () => documentOf({ part: "dashboard" }));
  addAssets(routes, "dashboard");
}
