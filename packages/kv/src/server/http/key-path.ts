import { faultOfKey } from "../../api/limits.js";
import { Problem } from "./problem.js";

/** The path under which the keys live. */
export const KEY_ROUTE = "/v1/kv/";

const ABSOLUTE_FORM = /^https?:\/\/[^/?#]*/i;

/**
 * Takes the key out of a request target, as it was sent. This has to happen before anything parses the target as a
 * URL, which would turn `a/../b` into the key `b`.
 */
export function splitTarget(target: string): { readonly url: string; readonly encodedKey?: string } {
  const url = target.startsWith("/") ? target : target.replace(ABSOLUTE_FORM, "");
  if (!url.startsWith(KEY_ROUTE)) return { url };
  const end = url.includes("?") ? url.indexOf("?") : url.length;
  return { url: KEY_ROUTE + url.slice(end), encodedKey: url.slice(KEY_ROUTE.length, end) };
}

/** The key that `splitTarget` found. Throws a `Problem` if it is not one. */
export function decodeKey(encodedKey: string): string {
  if (/[^!-~]|#/.test(encodedKey) || /%(?![0-9a-f]{2})/i.test(encodedKey)) {
    throw new Problem("bad-key", "The key is not percent-encoded. Write % as %25, # as %23, and é as %C3%A9.");
  }
  let key: string;
  try {
    key = decodeURIComponent(encodedKey);
  } catch {
    throw new Problem("bad-key", "The key is not UTF-8.");
  }
  const fault = faultOfKey(key);
  if (fault) throw new Problem("bad-key", fault);
  return key;
}
