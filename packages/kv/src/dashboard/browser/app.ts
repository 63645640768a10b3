import { type Api, ApiError, poll } from "./api.js";
import { proposerView } from "./blocks.js";
import { byId, html, patch } from "./dom.js";
import { duration } from "./format.js";
import { KeyBrowser } from "./keys.js";
import type { Tone } from "./marks.js";
import { MemberTable } from "./members.js";
import { describeChanges, surveyorOf } from "./membership-text.js";
import { meshDrawing, meshTable, meshTroubles } from "./mesh.js";
import { rates } from "./rates.js";
import { summarize } from "./summary.js";
import { timeline } from "./timeline.js";
import type { ActivityReport, Survey } from "./wire.js";

const POLL_MS = 1000;

/** Keeps the page up to date with what `api` answers, for as long as it is open. */
export function startPage(api: Api): void {
  const members = new MemberTable();
  const keys = new KeyBrowser(api);
  const paused = byId<HTMLInputElement>("paused");
  const token = byId<HTMLInputElement>("token");
  const login = byId("login");
  const live = byId("live");
  let refreshing: Promise<void> | undefined;

  function show(survey: Survey, activity: ActivityReport): void {
    const { self, cluster, maxDelayMs, wantsKeys, fastPath = false, membership } = survey;
    const own = surveyorOf(survey);
    const { tone, text } = summarize(survey);
    say(tone, text);
    live.hidden = false;
    live.classList.remove("stale");
    document.title = `${self} · nic-kv`;
    patch(byId("identity"), `${cluster}, epoch ${membership?.epoch ?? 0}, seen from ${self}`);
    const changes = describeChanges(survey);
    byId("changes").hidden = changes.length === 0;
    patch(byId("change-list"), ...changes.map((change) => html("li", {}, change)));
    patch(byId("delay"), duration(maxDelayMs));
    patch(byId("mesh-drawing"), meshDrawing(survey));
    patch(byId("mesh-table"), meshTable(survey));
    patch(byId("mesh-troubles"), ...meshTroubles(survey));
    patch(byId("members"), members.draw(survey));
    patch(byId("timeline-title"), fastPath ? "Recent blocks and instances" : "Recent instances");
    byId("no-proposer").hidden = fastPath;
    patch(byId("proposer"), ...(fastPath ? proposerView(own?.details?.proposer ?? null, activity.blocks) : []));
    patch(byId("timeline"), timeline(activity));
    patch(byId("rates"), ...rates(activity.seconds, fastPath));
    byId("keys-locked").hidden = !wantsKeys;
    byId("keys-open").hidden = wantsKeys;
    if (!wantsKeys) keys.follow(own?.report?.revision ?? null);
  }

  function askForToken(): void {
    say("warn", api.token === undefined ? "This replica needs a token." : "That token is wrong.");
    api.token = undefined;
    live.hidden = true;
    login.hidden = false;
    token.focus();
    token.select();
  }

  async function refresh(): Promise<void> {
    try {
      const survey = await api.get<Survey>("v1/cluster");
      show(survey, await api.get<ActivityReport>("v1/activity"));
      token.value = "";
    } catch (error) {
      if (!(error instanceof ApiError)) throw error;
      if (error.status === 401) return askForToken();
      live.classList.add("stale");
      const why = error.status === 0 ? "The replica does not answer." : error.message;
      say("bad", `${why} ${live.hidden ? "" : "What is below is out of date. "}Trying again…`);
    }
  }

  /** Callers that overlap share one refresh, so that a late refusal cannot throw out a newer token. */
  function refreshOnce(): Promise<void> {
    refreshing ??= refresh().finally(() => {
      refreshing = undefined;
    });
    return refreshing;
  }

  login.addEventListener("submit", (event) => {
    event.preventDefault();
    api.token = token.value.trim();
    login.hidden = true;
    say("plain", "Connecting…");
    void refreshOnce();
  });
  void poll(POLL_MS, async () => {
    if (login.hidden && (live.hidden || !paused.checked)) await refreshOnce();
  });
}

function say(tone: Tone, text: string): void {
  const summary = byId("summary");
  summary.className = `banner ${tone}`;
  patch(summary, text);
}
