/** The longest key, in bytes of UTF-8. */
export const MAX_KEY_BYTES = 1024;

/** The longest value. */
export const MAX_VALUE_BYTES = 1024 * 1024;

/** Why `key` cannot be a key, or `undefined` if it can. */
export function faultOfKey(key: string): string | undefined {
  if (key === "") return "The key is empty.";
  // A lone surrogate would be stored as U+FFFD, and so under another key.
  if (/\p{Surrogate}/u.test(key)) return "The key is not Unicode text.";
  const bytes = Buffer.byteLength(key);
  return bytes > MAX_KEY_BYTES ? `The key takes ${bytes} bytes, and the limit is ${MAX_KEY_BYTES}.` : undefined;
}
