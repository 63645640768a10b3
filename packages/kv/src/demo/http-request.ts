import { request } from "node:http";
import { buffer } from "node:stream/consumers";

/** One request to a replica of the demo. Rejects if no whole answer has come when `signal` aborts. */
export function httpRequest(
  url: string,
  { method = "GET", body, signal }: { method?: string; body?: string | Uint8Array; signal: AbortSignal },
): Promise<{ status: number; text: string }> {
  return new Promise((resolve, reject) => {
    request(url, { method, signal }, (response) => {
      buffer(response).then((bytes) => resolve({ status: response.statusCode ?? 0, text: bytes.toString() }), reject);
    })
      .on("error", reject)
      .end(body);
  });
}
