// Makes docs/kv/demo.png: the page of a demo in which one replica has been killed and brought back, and another lies.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { launchChromium } from "./chromium.mjs";

const PORT = 7790;
const WIDTH = 1280;
const MAX_BYTES = 200_000;
/** Long enough for the writes to fill most of their chart. */
const FILL_MS = 15_000;

const inRoot = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const path = inRoot("docs/kv/demo.png");

const browser = await launchChromium();
const demo = spawn(process.execPath, [inRoot("packages/kv/bin/nic-kv.js"), "demo", "--port", String(PORT)], {
  stdio: ["ignore", "pipe", "inherit"],
});
const ended = once(demo, "close");
try {
  await new Promise((resolve, reject) => {
    demo.stdout.on("data", (chunk) => String(chunk).includes("Ctrl-C") && resolve());
    void ended.then(() => reject(new Error("The demo did not start.")));
  });
  const page = await browser.newPage({ viewport: { width: WIDTH, height: 1100 }, reducedMotion: "reduce" });
  await page.goto(`http://127.0.0.1:${PORT}/`);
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
  await page.screenshot({ path, clip: { x: 0, y: 0, width: WIDTH, height: y + height + 12 } });
} finally {
  demo.kill("SIGINT");
  await Promise.all([ended, browser.close()]);
}

const { size } = statSync(path);
console.log(`Wrote ${path}, of ${size} bytes.`);
if (size > MAX_BYTES) throw new Error(`That is more than ${MAX_BYTES} bytes.`);
