import { systemClock } from "../system-clock.js";

const RENEW_MS = 1000;
/** A socket that listens already keeps the backlog that it has. */
const BACKLOG = 511;

/**
 * When an accept fails for want of descriptors, Deno 2.9 reports nothing and never accepts on that port again. Telling
 * the socket to listen once more revives it, and does nothing to a healthy one. This does so for a server from
 * `node:net`, until the function that it returns is called.
 */
export function keepAccepting(server: object): () => void {
  const { Deno } = globalThis as { Deno?: { version: { deno: string } } };
  // What a second call does in older releases is not known.
  if (!Deno || /^2\.[0-8]\./.test(Deno.version.deno)) return () => {};
  const clock = systemClock();
  let cancel = clock.schedule(RENEW_MS, renew);

  function renew(): void {
    cancel = clock.schedule(RENEW_MS, renew);
    try {
      (Reflect.get(server, "_handle") as { listen(backlog: number): unknown } | null)?.listen(BACKLOG);
    } catch {
      // The handle is not public, and another release of Deno may refuse this.
    }
  }
  return () => cancel();
}
