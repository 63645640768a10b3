import { type Api, ApiError } from "./api.js";
import { byId, patch } from "./dom.js";
import { fromBase64, fromEscapes, plainTextOf, toBase64, utf8, withEscapes } from "./escapes.js";
import { literal } from "./literal.js";
import type { Item } from "./wire.js";

interface TxnAnswer {
  readonly succeeded: boolean;
  readonly revision: number;
  readonly results: readonly { readonly entry?: Item | null }[];
}

/** The dialog that creates, changes or deletes one key. */
export class Editor {
  /** The key as it was read, or `undefined` for a new one. Its name never passes through a text box. */
  private item: Item | undefined;
  /** What someone else has written meanwhile, once a save has run into that. */
  private theirs: Item | undefined;
  /** Counts the openings, so that a late answer does not land in the dialog of another key. */
  private opened = 0;
  private busy = false;
  private readonly dialog = byId<HTMLDialogElement>("editor");
  private readonly key = byId<HTMLInputElement>("edit-key");
  private readonly value = byId<HTMLTextAreaElement>("edit-value");
  private readonly escapes = byId<HTMLInputElement>("edit-escapes");
  private readonly ttl = byId<HTMLInputElement>("edit-ttl");
  private readonly remove = byId("edit-delete");
  private readonly api: Api;
  private readonly onDone: (outcome: string) => void;

  constructor(api: Api, onDone: (outcome: string) => void) {
    this.api = api;
    this.onDone = onDone;
    byId("edit-form").addEventListener("submit", (event) => {
      event.preventDefault();
      void this.save();
    });
    this.remove.addEventListener("click", () => {
      if (this.remove.classList.contains("armed")) void this.write("Deleted", { op: "delete" });
      else this.arm(true);
    });
    this.escapes.addEventListener("change", () => this.switchForm());
    byId("edit-cancel").addEventListener("click", () => this.dialog.close());
    byId("edit-reload").addEventListener("click", () => this.theirs && this.edit(this.theirs));
  }

  create(prefix: string): void {
    this.open(undefined, new Uint8Array());
    this.key.value = prefix;
    this.key.focus();
  }

  edit(item: Item): void {
    this.open(item, item.value === undefined ? fromBase64(item.valueBase64 ?? "") : utf8(item.value));
    this.value.focus();
  }

  private open(item: Item | undefined, bytes: Uint8Array): void {
    this.item = item;
    this.opened++;
    this.busy = false;
    byId("edit-title").replaceChildren(item ? literal(item.key) : "New key");
    byId("edit-naming").hidden = this.key.disabled = item !== undefined;
    this.remove.hidden = item === undefined;
    const text = plainTextOf(bytes);
    this.escapes.checked = text === undefined;
    this.value.value = text ?? withEscapes(bytes);
    const hasLease = item?.lease !== undefined;
    this.ttl.value = hasLease ? "" : String(item?.ttl ?? "");
    this.ttl.placeholder = hasLease ? "with its lease" : "never";
    this.arm(false);
    this.say("");
    if (!this.dialog.open) this.dialog.showModal();
  }

  private switchForm(): void {
    const { escapes, value } = this;
    try {
      const text = escapes.checked ? withEscapes(utf8(value.value)) : plainTextOf(fromEscapes(value.value));
      if (text === undefined) throw new Error("This value has bytes or characters that only escapes can show.");
      value.value = text;
      this.say("");
    } catch (error) {
      escapes.checked = !escapes.checked;
      this.say((error as Error).message);
    }
  }

  private async save(): Promise<void> {
    let bytes: Uint8Array;
    try {
      bytes = (this.escapes.checked ? fromEscapes : utf8)(this.value.value);
    } catch (error) {
      return this.say((error as Error).message);
    }
    // A put without the lease would take the key off it. JSON leaves the field out if there is none.
    const lifetime = this.ttl.value === "" ? { lease: this.item?.lease } : { ttl: this.ttl.valueAsNumber };
    await this.write("Saved", { op: "put", valueBase64: toBase64(bytes), ...lifetime });
  }

  /**
   * Writes only if the key still has the revision that was read, as `If-Match` does. It takes a transaction because a
   * browser rewrites the keys `.` and `..` in a path, however they are escaped.
   */
  private async write(verb: string, operation: object): Promise<void> {
    if (this.busy) return;
    const { key = this.key.value, revision = 0 } = this.item ?? {};
    const { opened } = this;
    this.busy = true;
    this.say("Waiting for the cluster…");
    const txn = { compare: [{ key, revision }], success: [{ ...operation, key }], failure: [{ op: "get", key }] };
    const answer = await this.api.post<TxnAnswer>("v1/txn", txn).catch((error: ApiError) => error);
    const isCurrent = opened === this.opened && this.dialog.open;
    if (isCurrent) this.busy = false;

    if (!(answer instanceof ApiError) && answer.succeeded) {
      if (isCurrent) this.dialog.close();
      return this.onDone(`${verb} at revision ${answer.revision}.`);
    }
    const theirs = answer instanceof ApiError ? undefined : (answer.results[0]?.entry ?? undefined);
    const problem = answer instanceof ApiError ? failureOf(answer) : conflictOf(revision, theirs);
    if (isCurrent) this.say(problem, theirs);
    else this.onDone(problem);
  }

  private arm(armed: boolean): void {
    this.remove.classList.toggle("armed", armed);
    patch(this.remove, armed ? "Really delete" : "Delete");
  }

  private say(message: string, theirs?: Item): void {
    this.theirs = theirs;
    byId("edit-reload").hidden = theirs === undefined;
    byId("edit-message").textContent = message;
  }
}

function conflictOf(revision: number, theirs: Item | undefined): string {
  if (!theirs) return "Nothing was written: the key has been deleted since you opened it.";
  if (revision === 0) return "Nothing was written: that key exists already.";
  return `Nothing was written: the key has changed since you opened it, at revision ${theirs.revision}.`;
}

function failureOf({ status, message }: ApiError): string {
  const surelyNot = status === 503 || (status >= 400 && status < 500);
  return `${surelyNot ? "Nothing was written." : "It may or may not have been written; to try again is safe."} ${message}`;
}
