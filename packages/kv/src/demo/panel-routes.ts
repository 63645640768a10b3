import { addAssets, documentOf } from "../server/http/dashboard-files.js";
import type { Routes } from "../server/http/routes.js";
import { CONTROLS_META } from "./browser/wire.js";

/** Gives a replica's page the sabotage panel, whose commands go to `controls`. The replica itself takes none. */
export function addPanel(routes: Routes, controls: string): void {
  const head = `<meta name="${CONTROLS_META}" content="${controls}"><link rel="stylesheet" href="assets/demo/panel.css">`;
  routes.get("/", () => documentOf({ part: "demo", head, connect: controls }));
  addAssets(routes, "demo");
}
