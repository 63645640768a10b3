// Makes docs/kv/demo.png: the page of a demo in which one replica has been killed and brought back, and another lies.
import { statSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { launchChromium } from "../test/harness/chromium.mjs";
import { createSandbox, ROOT } from "../test/harness/sandbox.js";
import { exitOnSignals } from "../test/harness/terminal.mjs";
import { until } from "../test/harness/until.js";

const WIDTH = 1280;
const MAX_BYTES = 200_000;
/** Long enough for the writes to fill most of their chart. */
const FILL_MS = 15_000;

const path = join(ROOT, "docs/kv/demo.png");

exitOnSignals();
const browser = await launchChromium();
const box = await createSandbox({ name: "screenshot" });
try {
  const demo = box.start("demo", "--port", box.port(0));
  await until("the demo has started", () => {
    if (!demo.running()) throw new Error(`The demo has ended: ${demo.output().stderr}`);
    return demo.output().stdout.includes("Ctrl-C");
  });
  const page = await browser.newPage({ viewport: { width: WIDTH, height: 1100 }, reducedMotion: "reduce" });
  await page.goto(`http://127.0.0.1:${box.port(0)}/`);
  const press = (name) => page.getByRole("button", { name }).click();
  await sleep(FILL_MS);
  await press("n2: Kill");
  await page.getByText("n2 is dead. Writes go on").waitFor();
  await press("n2: Restart");
  await page.getByText("n2 is back in step").waitFor();
  await press("n4: Lie");
  await page.mouse.move(0, 0);
  await sleep(FILL_MS);
  const { y, height } = await page.locator(".mesh").boundingBox();
  // The replicas may have been asked in the middle of a write. The page is held still once their hashes are equal.
  await page.waitForFunction(() => {
    const hashes = [...document.querySelectorAll(".replica code")].map((code) => code.textContent);
    if (new Set(hashes).size > 1 || !document.querySelector("#verdict.good")) return false;
    document.body.replaceWith(document.body.cloneNode(true));
    return true;
  });
  await page.screenshot({ path, clip: { x: 0, y: 0, width: WIDTH, height: y + height + 12 } });
} finally {
  await Promise.all([box.close(), browser.close()]);
}

const { size } = statSync(path);
console.log(`Wrote ${path}, of ${size} bytes.`);
if (size > MAX_BYTES) throw new Error(`That is more than ${MAX_BYTES} bytes.`);
