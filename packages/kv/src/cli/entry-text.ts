import { isUtf8 } from "node:buffer";
import { bufferOf } from "../api/json.js";
import type { OperationResult } from "../api/outcomes.js";

/** A value as text, or after `base64:` if it is not UTF-8. */
export function textOf(value: Uint8Array, quote: (text: string) => string = String): string {
  const bytes = bufferOf(value);
  return isUtf8(bytes) ? quote(bytes.toString()) : `base64:${bytes.toString("base64")}`;
}

/** In quotes, so that no key or value can pass for the rest of the line. */
export function describeEntry({ key, value }: { readonly key: string; readonly value?: Uint8Array }): string {
  return value === undefined ? JSON.stringify(key) : `${JSON.stringify(key)} ${textOf(value, JSON.stringify)}`;
}

export function describeResult(result: OperationResult): string {
  if (result.op === "delete-prefix") return `${result.op} ${JSON.stringify(result.prefix)} deleted ${result.deleted}`;
  const found = result.op === "get" ? result.entry : result.revision === null ? null : result;
  return `${result.op} ${found ? `${describeEntry(found)} at ${found.revision}` : `${describeEntry(result)} missing`}`;
}
