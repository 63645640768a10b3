import { readdir, readFile } from "node:fs/promises";
import { extname } from "node:path";
import type { Replica } from "@nic/replica";
import type { ClusterReport } from "../../api/cluster-report.js";
import type { Survey } from "../../dashboard/browser/wire.js";
import { INERT_HEADERS, Problem } from "./problem.js";
import { Activity } from "./recent-activity.js";
import { json } from "./replies.js";
import type { Routes } from "./router.js";

export const ACTIVITY_ROUTE = "/v1/activity";

type Fits<Given extends Wanted, Wanted> = Given;

/** Stops the build if the survey no longer has what the page reads of it. */
export type SurveyForDashboard = Fits<ClusterReport, Survey>;

/** Adds the live page, and the record of recent work that it shows. */
export function addDashboardRoutes(routes: Routes, replica: Replica): void {
  const activity = new Activity(replica);
  routes.get(ACTIVITY_ROUTE, () => json(activity.report()));
  if (IS_BUNDLED) {
    routes.get("/", () => {
      throw new Problem("no-such-route", "The live page is not part of a bundled program. The HTTP API works.");
    });
    return;
  }
  routes.get("/", () => dashboardHtml({ part: "dashboard" }));
  addAssets(routes, "dashboard");
}

/** The path under which the page's scripts and styles are served. */
const ASSETS = "/assets/";
const PACKAGE = new URL("../../../", import.meta.url);
/** Then `PACKAGE` is some folder above the bundle, whose files must not be served. */
const IS_BUNDLED = !/\/server\/http\/dashboard-routes\.[jt]s$/.test(new URL(import.meta.url).pathname);

const TYPES: Readonly<Record<string, string>> = {
  ".css": "text/css; charset=utf-8",
  ".js": "text/javascript; charset=utf-8",
  ".svg": "image/svg+xml",
};

const template = cached(() => readFile(new URL("static/index.html", PACKAGE), "utf8"));

/** Where the document's script comes from, and what else that needs. */
interface Variant {
  readonly part: string;
  /** Markup for the end of `head`. */
  readonly head?: string;
  /** One more origin that the script may call. */
  readonly connect?: string;
}

/** Whether `path` is one of the page's files, which are the same at every replica and show no data. */
export function isDashboardFile(path: string): boolean {
  return path === "/" || path.startsWith(ASSETS);
}

/** The page's document. */
export async function dashboardHtml({ part, head = "", connect }: Variant): Promise<Response> {
  const policy = [
    "default-src 'none'",
    "script-src 'self'",
    "style-src 'self'",
    "img-src 'self'",
    `connect-src 'self'${connect ? ` ${connect}` : ""}`,
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    // With no policy allowed, the browser refuses every string that would be parsed as markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
  ];
  const script = `<script type="module" src=".${ASSETS}${part}/browser/main.js"></script>`;
  return new Response((await template()).replace("</head>", `${head}${script}</head>`), {
    headers: {
      ...INERT_HEADERS,
      "content-type": "text/html; charset=utf-8",
      "content-security-policy": policy.join("; "),
      "cross-origin-opener-policy": "same-origin",
    },
  });
}

/** Serves `static/PART` and the modules built from `src/PART/browser`. They are read once, when first asked for. */
export function addAssets(routes: Routes, part: string): void {
  // The modules keep their places in `src`, so that one part can import from another.
  addFolder(routes, `${ASSETS}${part}/browser/`, new URL(`dist/${part}/browser/`, PACKAGE));
  addFolder(routes, `${ASSETS}${part}/`, new URL(`static/${part}/`, PACKAGE));
}

function addFolder(routes: Routes, path: string, folder: URL): void {
  const files = cached(() => readFolder(folder));
  routes.get(`${path}:name`, async ({ req }) => {
    // A name only ever picks from this table, and never reaches the file system.
    const name = req.param("name") ?? "";
    const text = (await files()).get(name);
    if (text === undefined) throw new Problem("no-such-route", "The page has no such file.");
    return new Response(text, { headers: { ...INERT_HEADERS, "content-type": TYPES[extname(name)] as string } });
  });
}

async function readFolder(folder: URL): Promise<Map<string, string>> {
  const names = (await readdir(folder)).filter((name) => extname(name) in TYPES);
  const files = new Map<string, string>();
  // One after another, so that one free descriptor is enough.
  for (const name of names) files.set(name, await readFile(new URL(name, folder), "utf8"));
  return files;
}

/** Shares one call of `read` among all callers. After a failure, the next caller tries again. */
function cached<T>(read: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= read().catch((error: unknown) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}
