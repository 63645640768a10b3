// The page of a demo replica: the usual one, under a panel that talks to the demo's own process.
import { Api, ApiError, call, poll } from "../../dashboard/browser/api.js";
import { startPage } from "../../dashboard/browser/app.js";
import { byId, html, onPress, patch } from "../../dashboard/browser/dom.js";
import { panelOf } from "./panel.js";
import { CONTROLS_META, type DemoState, type ReplicaState } from "./wire.js";

const POLL_MS = 400;
const TIMEOUT_MS = 5000;

const controls = document.querySelector<HTMLMetaElement>(`meta[name=${CONTROLS_META}]`)?.content;
const api = new Api();
const panel = html("section", { id: "demo", "aria-labelledby": "demo-title" });
let state: DemoState | undefined;
let refusal = "";
/** Counts the requests, so that a slow answer does not undo what a later one showed. */
let asked = 0;

async function ask(path: string, command?: string): Promise<void> {
  const mine = ++asked;
  const options = { signal: AbortSignal.timeout(TIMEOUT_MS), ...(command && { method: "POST", body: command }) };
  const answer = await call<DemoState>(`${controls}${path}`, options).catch((error: ApiError) => error);
  if (command) refusal = answer instanceof ApiError ? answer.message : "";
  if (mine !== asked) return;
  if (!(answer instanceof ApiError)) state = answer;
  const lost = answer instanceof ApiError && !command;
  const notice = lost ? `The demo does not answer at ${controls}. If it was started again, reload this page.` : refusal;
  panel.classList.toggle("stale", lost);
  patch(panel, ...panelOf(state, notice || (state ? pickViewpoint(state.replicas) : "")));
}

/** Has the page look through a replica that works, and says so if that is not the one that served it. */
function pickViewpoint(replicas: readonly ReplicaState[]): string {
  const home = replicas.find(({ endpoint }) => new URL(endpoint).port === location.port);
  const candidates = home ? [home, ...replicas] : replicas;
  const best =
    candidates.find(({ ready, faults }) => ready && faults.every((fault) => fault === "jump")) ??
    candidates.find(({ answers }) => answers);
  const isAway = best !== undefined && best !== home;
  api.lookThrough(isAway ? `${controls}/${best.name}/` : "");
  if (!isAway || !home) return "";
  return `This page came from ${home.name}. Until ${home.name} is well again, it looks through ${best.name}.`;
}

byId("main").prepend(panel);
onPress(panel, "data-command", (command) => void ask("/command", command));
void poll(POLL_MS, () => ask("/state"));
startPage(api);
