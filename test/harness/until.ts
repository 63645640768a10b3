import { setTimeout as sleep } from "node:timers/promises";

/** Only there to catch a hang. */
const LIMIT_MS = 60_000;

/** Asks until the answer is truthy, and returns it. */
export async function until<T>(what: string, ask: () => T | Promise<T>): Promise<NonNullable<T>> {
  const deadline = performance.now() + LIMIT_MS;
  while (performance.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(25);
  }
  throw new Error(`Gave up waiting until ${what}.`);
}
