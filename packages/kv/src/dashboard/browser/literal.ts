import { html } from "./dom.js";
import { piecesOf } from "./escapes.js";

/** A key or a value as text, with what is invisible spelled out and marked. It cannot reorder the text around it. */
export function literal(text: string): Element {
  const pieces = piecesOf(text).map((piece) => (piece.isEscape ? html("mark", {}, piece.text) : piece.text));
  return html("bdi", { class: "literal" }, ...pieces);
}
