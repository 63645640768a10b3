import { setTimeout as sleep } from "node:timers/promises";

/** Asks until the answer is truthy, and returns it. The limit is only there to catch a hang. */
export async function until(what, ask, { limitMs = 60_000, everyMs = 25 } = {}) {
  const deadline = performance.now() + limitMs;
  while (performance.now() < deadline) {
    const answer = await ask();
    if (answer) return answer;
    await sleep(everyMs);
  }
  throw new Error(`Gave up waiting until ${what}.`);
}
