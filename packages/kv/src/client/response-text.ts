import type { IncomingMessage } from "node:http";

/** Gives `onText` the whole body, or `onFailure` the reason why not, on which the caller must destroy the request. */
export function readResponseText(
  response: IncomingMessage,
  maxBytes: number,
  onText: (text: string) => void,
  onFailure: (reason: string) => void,
): void {
  // One growing buffer: a list of chunks would cost far more than their bytes if they came one byte at a time.
  let buffer = Buffer.alloc(0);
  let length = 0;
  response.on("error", () => onFailure("the answer was cut short"));
  response.on("data", (chunk: Buffer) => {
    const needed = length + chunk.length;
    if (needed > maxBytes) return onFailure("the answer is too large");
    if (needed > buffer.length)
      buffer = Buffer.concat([buffer], Math.min(maxBytes, Math.max(needed, 2 * buffer.length)));
    length += chunk.copy(buffer, length);
  });
  response.on("end", () => onText(buffer.toString("utf8", 0, length)));
}
