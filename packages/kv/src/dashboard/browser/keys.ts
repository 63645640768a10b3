import { type Api, ApiError } from "./api.js";
import { byId, html, onPress, patch } from "./dom.js";
import { Editor } from "./editor.js";
import { fromBase64, withEscapes } from "./escapes.js";
import { count, duration } from "./format.js";
import { literal } from "./literal.js";
import { badge } from "./marks.js";
import type { Item } from "./wire.js";

const PAGE_KEYS = 20;
const PREVIEW_LENGTH = 120;
/** How far back "Previous" remembers the way. Before that it goes to the first page. */
const MAX_TRAIL = 1000;

/** Lists the keys a page at a time, and opens the editor on one. */
export class KeyBrowser {
  private items: readonly Item[] = [];
  private more = false;
  /** The last key of each page before this one. */
  private trail: string[] = [];
  private shownRevision: number | null = null;
  /** Counts the requests, so that only the answer to the latest is shown. */
  private asked = 0;
  private loading = false;
  private readonly prefix = byId<HTMLInputElement>("prefix");
  private readonly api: Api;

  constructor(api: Api) {
    this.api = api;
    const editor = new Editor(api, (outcome) => {
      patch(byId("keys-outcome"), outcome);
      void this.load();
    });
    this.prefix.addEventListener("input", () => this.turnTo([]));
    byId("new-key").addEventListener("click", () => editor.create(this.prefix.value));
    onPress(byId("key-list"), "data-key", (key) => {
      const item = this.items.find((each) => each.key === key);
      if (item) editor.edit(item);
    });
    onPress(byId("paging"), "data-turn", (turn) => {
      const last = this.items.at(-1)?.key ?? "";
      this.turnTo(turn === "next" ? [...this.trail, last].slice(-MAX_TRAIL) : this.trail.slice(0, -1));
    });
  }

  /** Reads the page again if the store has changed. */
  follow(revision: number | null): void {
    if (!this.loading && (revision === null || revision !== this.shownRevision)) void this.load();
  }

  private turnTo(trail: string[]): void {
    this.trail = trail;
    // Until the answer comes, the last key on show does not lead to the next page.
    this.more = false;
    this.drawPaging();
    void this.load();
  }

  private async load(): Promise<void> {
    const mine = ++this.asked;
    this.loading = true;
    // A local read needs no quorum, so the keys stay on show while the cluster waits. A save checks the revision anyway.
    const query = {
      prefix: this.prefix.value,
      after: this.trail.at(-1) ?? "",
      limit: `${PAGE_KEYS}`,
      consistency: "local",
    };
    const page = await this.api
      .get<{ revision: number; items: Item[]; more: boolean }>(`v1/kv?${new URLSearchParams(query)}`)
      .catch((error: ApiError) => error);
    if (mine !== this.asked) return;
    this.loading = false;
    patch(byId("keys-problem"), page instanceof ApiError && `The keys could not be read. ${page.message}`);
    if (page instanceof ApiError) {
      this.shownRevision = null;
      return;
    }
    ({ items: this.items, more: this.more, revision: this.shownRevision } = page);
    const none = this.trail.length > 0 ? "No more keys." : query.prefix ? "No key starts with that." : "No keys yet.";
    patch(byId("key-list"), ...this.items.map(rowOf), this.items.length === 0 && html("li", { class: "empty" }, none));
    this.drawPaging();
  }

  private drawPaging(): void {
    // A button that is truly disabled would drop the focus.
    byId("previous").ariaDisabled = String(this.trail.length === 0);
    byId("next").ariaDisabled = String(!this.more);
  }
}

function rowOf(item: Item): Element {
  const ttl = item.ttl ? `, ttl ${duration(item.ttl * 1000)}` : "";
  const facts = `revision ${count(item.revision)}${item.lease === undefined ? "" : `, lease ${item.lease}`}${ttl}`;
  return html(
    "li",
    { "data-id": item.key },
    html("button", { type: "button", class: "key", "data-key": item.key }, literal(item.key)),
    html("span", { class: "value" }, ...previewOf(item)),
    html("small", {}, facts),
  );
}

function previewOf({ value, valueBase64 = "" }: Item): (Element | string)[] {
  if (value === "") return [badge("plain", "empty")];
  const whole = value ?? valueBase64;
  const start = whole.slice(0, PREVIEW_LENGTH).replace(/\p{Surrogate}$/u, "");
  const rest = whole.length > PREVIEW_LENGTH ? "…" : "";
  if (value !== undefined) return [literal(start), rest];
  return [badge("plain", "binary"), " ", literal(withEscapes(fromBase64(start))), rest];
}
