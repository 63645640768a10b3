import { setTimeout as sleep } from "node:timers/promises";
import type { BrowserContext, Locator, Page } from "playwright-core";
import { expect, onTestFinished } from "vitest";
import { until } from "../../../../test/harness/until.js";

/** Opens `url` for one test, which then fails if the page throws, breaks its policy, or asks another origin than `allowed`. */
export async function visit(context: BrowserContext, url: string, allowed: string[]) {
  const page = await context.newPage();
  page.setDefaultTimeout(60_000);
  const origins = new Set<string>();
  const faults: string[] = [];
  page.on("request", (request) => origins.add(new URL(request.url()).origin));
  page.on("pageerror", (error) => faults.push(error.message));
  page.on("console", (message) => {
    // A replica that is down or wants a token rightly fails a request.
    if (message.type() === "error" && !message.text().startsWith("Failed to load resource"))
      faults.push(message.text());
  });
  onTestFinished(async () => {
    await page.close();
    expect(faults).toEqual([]);
    expect([...origins].filter((origin) => ![new URL(url).origin, ...allowed].includes(origin))).toEqual([]);
  });
  await page.goto(url);
  return page;
}

/** Waits until the text of what `selector` finds matches. */
export async function see(page: Page, selector: string, text: RegExp) {
  let last: string[] = [];
  await until(`${selector} says ${text}`, async () => {
    last = await page.locator(selector).allTextContents();
    // Each look costs the browser enough to slow the cluster on a small machine.
    return last.some((each) => text.test(each)) || sleep(75, false);
  }).catch((error) => {
    throw new Error(`${error.message} It says ${JSON.stringify(last)}.`);
  });
}

export const hasFocus = (target: Locator) => target.evaluate((element) => element === document.activeElement);

/** Presses Tab until `target` has the focus. */
export async function tabTo(page: Page, target: Locator) {
  await target.waitFor();
  for (let presses = 0; presses < 60; presses++) {
    if (await hasFocus(target)) return;
    await page.keyboard.press("Tab");
  }
  throw new Error(`Tab does not reach ${target}.`);
}
