import type { Replica } from "@nic/replica";
import type { ClusterReport } from "../diagnostics/survey/report.js";
import { json } from "../server/http/replies.js";
import type { Routes } from "../server/http/routes.js";
import { Activity } from "./activity.js";
import type { Survey } from "./browser/wire.js";
import { addAssets, documentOf } from "./files.js";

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
