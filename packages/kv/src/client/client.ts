import type { Client, ClientOptions } from "./api.js";
import type { Backend } from "./backend.js";
import { connect } from "./connect.js";
import { kvOn } from "./kv.js";

/**
 * Makes a client. It connects when it is first used. A bad option throws a `ClientError` whose code is `invalid`.
 *
 * @example
 * ```ts
 * import { createClient } from "@nic/kv/client";
 *
 * const client = createClient({ endpoints: ["127.0.0.1:7400", "127.0.0.1:7401", "127.0.0.1:7402"] });
 * await client.put("greeting", "hello");
 * client.close();
 * ```
 */
export function createClient(options: ClientOptions): Client {
  return clientOn(connect(options));
}

/** The calls of a client, on a session. */
export function clientOn(session: Backend): Client {
  const kv = kvOn(session);
  return { ...kv, close: kv.close as Client["close"], [Symbol.dispose]: () => void kv.close() };
}
