import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer, request } from "node:http";
import type { Browser, BrowserContext, Page } from "playwright-core";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { CHROMIUM, launchChromium, NO_CHROMIUM } from "../../../test/harness/chromium.mjs";
import { expectProblem, keyPath, send } from "../../../test/harness/http.js";
import { createSandbox, type Running, type Sandbox } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";
import { stateHashOf } from "../src/state-machine/state-hash.js";
import { hasFocus, see, tabTo, visit } from "./support/browser.js";
import { serveInstantly } from "./support/instant-server.js";
import { put, SMALL } from "./support/machine-driver.js";

if (!CHROMIUM) process.stderr.write(`Skipping the tests of the page. ${NO_CHROMIUM}\n`);

const TOKEN = "a-token-of-some-length";
const MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>";
const ALL_WELL = /^Writes go on, and all 4 replicas hold the same data/;

describe.runIf(CHROMIUM)("in Chromium", () => {
  let box: Sandbox;
  let browser: Browser;
  let context: BrowserContext;
  let demo: Running;
  const endpoint = (i: number) => `http://127.0.0.1:${box.port(i)}`;

  /** A cluster of one, as `serve` runs it, on the `i`th port. */
  async function serve(i: number, init: string[], options: string[]) {
    const dir = box.path(`alone-${i}`);
    await box.run("init", "--dir", dir, "--member", `a=127.0.0.1:${box.port(i + 1)}`, ...init);
    const files = ["--cluster", `${dir}/cluster.json`, "--key", `${dir}/a.key`, "--data", `${dir}/data`];
    box.start("serve", ...files, "--http", `127.0.0.1:${box.port(i)}`, ...options);
    await until("it is ready", async () => (await send(box.port(i), "GET", "/readyz").catch(() => {}))?.status === 200);
  }

  /** A stall of the machine can rightly give 503 or 504. */
  const persist = (method: string, key: string, body?: string | Uint8Array, headers = {}, i = 1) =>
    until(`${method} ${key} is answered`, async () => {
      const reply = await send(box.port(i), method, keyPath(key), body, headers);
      return reply.status < 500 ? reply : undefined;
    });

  // The editor's tests use the cluster of one, where no stall can fail a write.
  const authorization = `Bearer ${TOKEN}`;
  const stored = (method: string, key: string, body?: string | Uint8Array) =>
    persist(method, key, body, { authorization }, 4);
  async function unlock() {
    const page = await visit(context, endpoint(4), []);
    await page.getByLabel("Token").fill(TOKEN);
    await page.keyboard.press("Enter");
    return page;
  }
  /** The demo goes on starting while the first tests run. */
  async function findControls() {
    await until("the demo is up", () => demo.output().stdout.includes("Ctrl-C"));
    const { text } = await send(box.port(0), "GET", "/");
    return new URL(/"nic-demo-controls" content="(.*?)"/.exec(text)[1]);
  }
  const openDemo = async () => visit(context, endpoint(0), [(await findControls()).origin]);
  const press = (page: Page, name: string) => page.getByRole("button", { name, exact: true }).click();
  const closed = (page: Page) => page.locator("#editor").waitFor({ state: "hidden" });

  /** Serves what `target()` serves under /tools/kv, and puts that address in `Host`, as nginx does by default. */
  async function startProxy(target: () => number) {
    const proxy = createServer((incoming, outgoing) => {
      const [, path] = /^\/tools\/kv(?:\/|$)(.*)/.exec(incoming.url) ?? [];
      if (path === undefined) return outgoing.writeHead(404).end();
      const headers = { ...incoming.headers, host: `127.0.0.1:${target()}` };
      const options = { host: "127.0.0.1", port: target(), method: incoming.method, path: `/${path}`, headers };
      const relayed = request(options, (reply) => reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers)));
      incoming.pipe(relayed.on("error", () => outgoing.destroy()));
      outgoing.on("close", () => relayed.destroy());
    });
    await once(proxy.listen(0, "127.0.0.1"), "listening");
    onTestFinished(() => void proxy.close().closeAllConnections());
    return { url: `http://127.0.0.1:${proxy.address().port}/tools/kv`, cut: () => proxy.closeAllConnections() };
  }

  beforeAll(async () => {
    box = await createSandbox();
    writeFileSync(box.path("token"), TOKEN);
    demo = box.start("demo", "--port", box.port(0));
    [browser] = await Promise.all([
      launchChromium(),
      serve(4, [], ["--token-file", box.path("token")]),
      serve(6, ["--client", "app"], []),
    ]);
    context = await browser.newContext();
  });
  afterAll(async () => {
    await browser?.close();
    await box.close();
  });

  test("with a token it shows nothing until it has the right one, and `serve` offers no sabotage", async () => {
    await stored("PUT", "secret", "swordfish");
    const page = await visit(context, endpoint(4), []);
    await see(page, "#summary", /needs a token/);
    await page.keyboard.type("not-the-right-token\n");
    await see(page, "#summary", /token is wrong/);
    expect(await page.content()).not.toMatch(/secret|swordfish|kv-[0-9a-f]{16}/);
    await page.keyboard.type(`${TOKEN}\n`);
    await see(page, "#key-list li", /secretswordfish/);
    expect(await page.locator("#demo, [data-command]").count()).toBe(0);
    expect([page.url(), await page.evaluate(() => localStorage.length + sessionStorage.length)]).toEqual([
      `${endpoint(4)}/`,
      0,
    ]);
  });

  test("with client keys it shows the cluster, no key and no editor, and points to the command line", async () => {
    const page = await visit(context, endpoint(6), []);
    await see(page, "#members tbody tr", /^avoterready/);
    await see(page, "#keys-locked:visible", /only to listed client keys.*nic-kv list/s);
    expect(await page.getByRole("button").count()).toBe(0);
    const statuses = await page.evaluate(() =>
      Promise.all(
        [fetch("v1/kv"), fetch("v1/txn", { method: "POST", body: "{}" })].map(async (each) => (await each).status),
      ),
    );
    expect(statuses).toEqual([401, 401]);
  });

  test("odd keys and values show as text, and a save changes no byte", async () => {
    const cases: [key: string, shown: string, value: Buffer][] = [
      [".", ".", Buffer.from("\uFEFFtwo\r\nlines\r")],
      ["..", "..", Buffer.from(Array.from({ length: 256 }, (_, byte) => byte))],
      ["a/../b", "a/../b", Buffer.from("\nback\\slash \\x41\t\n")],
      [MARKUP, MARKUP, Buffer.from(`</textarea>${MARKUP}`)],
      ["x\u202Etxt\0\r\n ", "x\\u{202e}txt\\u{0}\\r\\n ", Buffer.alloc(0)],
    ];
    const before = await Promise.all(cases.map(([key, , value]) => stored("PUT", key, value)));
    const page = await unlock();
    await see(page, "#key-list .value", /^<\/textarea><img/);
    const names = await page.locator("#key-list button").allTextContents();
    for (const [i, [key, shown, value]] of cases.entries()) {
      expect(names).toContain(shown);
      await page.locator("#key-list button").nth(names.indexOf(shown)).press("Enter");
      expect(await page.locator("#edit-title").textContent()).toBe(shown);
      await page.locator("#edit-ttl").press("Enter");
      await closed(page);
      const after = await stored("GET", key);
      expect(after.body).toEqual(value);
      expect(after.headers.etag).not.toBe(before[i].headers.etag);
    }
    expect((await stored("GET", "b")).status).toBe(404);
    expect(await page.locator("main img, main script, dialog img, dialog script").count()).toBe(0);
  });

  test("a save keeps a key's lease, unless it is given a time to live", async () => {
    const ask = async (method: string, path: string) =>
      JSON.parse((await send(box.port(4), method, path, undefined, { authorization })).text);
    const { id } = await ask("POST", "/v1/leases?ttl=600");
    await ask("PUT", `/v1/kv/leased?lease=${id}`);
    const page = await unlock();
    await page.getByLabel("Prefix").fill("leased");
    async function save(value: string, ttl?: string) {
      await press(page, "leased");
      await page.locator("#edit-value").fill(value);
      if (ttl) await page.locator("#edit-ttl").fill(ttl);
      await press(page, "Save");
      await see(page, "#key-list .value", new RegExp(`^${value}$`));
      return (await ask("GET", "/v1/kv?prefix=leased")).items[0];
    }
    expect(await save("kept")).toMatchObject({ value: "kept", lease: id });
    await see(page, "#key-list small", new RegExp(`, lease ${id}, ttl`));
    const { ttl, lease } = await save("alone", "900");
    expect([ttl, lease]).toEqual([900, undefined]);
  });

  test("the keyboard alone pages, creates, edits and deletes, and a save never overwrites another's", async () => {
    await Promise.all(Array.from({ length: 21 }, (_, i) => stored("PUT", `k+ /${10 + i}`, "")));
    const page = await unlock();
    const { keyboard } = page;
    const enter = async (name: string) => {
      await tabTo(page, page.getByRole("button", { name, exact: true }));
      await keyboard.press("Enter");
    };
    await tabTo(page, page.getByLabel("Prefix"));
    await keyboard.type("k+ /");
    await see(page, "#key-list", /^k\+ \/10.*k\+ \/29[^/]*$/);
    await enter("Next");
    await see(page, "#key-list", /^k\+ \/30[^/]*$/);

    await enter("New key");
    await keyboard.press("End");
    await keyboard.type("new");
    await keyboard.press("Tab");
    await keyboard.type("mine");
    await enter("Save");
    await closed(page);
    expect((await stored("GET", "k+ /new")).text).toBe("mine");

    await enter("k+ /new");
    await stored("PUT", "k+ /new", "theirs");
    await enter("Save");
    await see(page, "#edit-message", /Nothing was written: the key has changed/);
    expect((await stored("GET", "k+ /new")).text).toBe("theirs");
    await enter("Load the current value");
    expect(await page.locator("#edit-value").inputValue()).toBe("theirs");
    await enter("Delete");
    await enter("Really delete");
    await closed(page);
    expect((await stored("GET", "k+ /new")).status).toBe(404);
  });

  test("it works under a proxy's path prefix, and says so if the slash is missing", async () => {
    const { url } = await startProxy(() => box.port(4));
    const page = await visit(context, url, []);
    await see(page, "#unstyled:visible", /must end with a slash/);
    await page.goto(`${url}/`);
    await page.getByLabel("Token").fill(TOKEN);
    await page.keyboard.press("Enter");
    await press(page, "New key");
    await page.locator("#edit-key").fill("proxied");
    await page.locator("#edit-value").fill("value");
    await press(page, "Save");
    await closed(page);
    expect((await stored("GET", "proxied")).text).toBe("value");
    expect(await page.locator("#unstyled").isVisible()).toBe(false);
  });

  test("an EventSource skips nothing across a cut and a restart, and stops when the history is gone", async () => {
    const { server, port, store } = await serveInstantly({ retention: SMALL });
    const { routes } = server;
    const { url, cut } = await startProxy(() => port);
    await store.write(put("before", ""));
    const page = await visit(context, `${url}/`, []);
    await page.evaluate(() => {
      const source = new EventSource("v1/watch");
      const heard = [];
      source.onopen = () => heard.push("open");
      source.onmessage = ({ data }) => heard.push(JSON.parse(data).key);
      source.onerror = ({ data }) =>
        heard.push(data ? JSON.parse(data).code : ["retry", "", "closed"][source.readyState]);
      Object.assign(globalThis, { heard });
    });
    const hears = (last: RegExp) =>
      until(`it hears ${last}`, async () => last.test(await page.evaluate(() => globalThis.heard.join(" "))));

    await hears(/^open$/);
    server.routes = undefined;
    cut();
    await store.write(put("missed", ""));
    await hears(/unavailable retry|closed/);
    server.routes = routes;
    await hears(/missed|closed/);
    expect(await page.evaluate(() => globalThis.heard.join(" "))).toMatch(
      /^open retry (open unavailable retry )+open missed$/,
    );

    server.routes = undefined;
    cut();
    for (let i = 0; i < 10; i++) await store.write(put("lost", ""));
    server.routes = routes;
    await hears(/missed retry (open unavailable retry )*closed$/);
  });

  test("it follows a restore, and shows and edits keys at revisions near 2^52", async () => {
    await serve(8, [], []);
    const page = await visit(context, endpoint(8), []);
    await page.setViewportSize({ width: 320, height: 640 });
    await see(page, "#key-list", /No keys yet/);
    const empty = { revision: 2 ** 52 - 1, checksum: 0n };
    async function restore(digit: string, records: number) {
      const backup = { id: digit.repeat(64), revision: empty.revision, stateHash: stateHashOf(empty), records };
      const writes = [{ op: "restore", backup, offset: 0, records: [] }];
      const call = { op: "write", request: { client: null, nonce: backup.id, since: 0, writes }, signature: null };
      return (await send(box.port(8), "POST", "/v1/call", JSON.stringify(call))).json().answer.outcomes[0].phase;
    }
    expect(await restore("1", 1)).toBe("loading");
    await see(page, "#summary", /^A backup is being restored/);
    await see(page, "#members tbody tr", /^avoterrestoring/);
    expect(await restore("2", 0)).toBe("done");

    const { revision } = (await persist("PUT", "k", "old", {}, 8)).json();
    expect(revision).toBeGreaterThanOrEqual(2 ** 52);
    await see(page, "#key-list li", RegExp(`^koldrevision ${revision.toLocaleString("en")}$`));
    await press(page, "k");
    await press(page, "Save");
    await see(page, "#keys-outcome", RegExp(`^Saved at revision ${revision + 1}.$`));
    await see(page, "#members tbody tr", RegExp(`^avoterready.*${(revision + 1).toLocaleString("en")}`));
    expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
  });

  test("at phone width it shows every view, and updates keep the focus and the selection", async () => {
    await persist("PUT", "long".repeat(256), "wide".repeat(500));
    const page = await openDemo();
    await page.setViewportSize({ width: 320, height: 640 });
    await page.emulateMedia({ colorScheme: "dark", reducedMotion: "reduce" });
    await see(page, "#mesh-table .cell", /^trusted[\d.]+ ms$/);
    await see(page, "#members tbody tr", /^n4voterready.*1\.0×/);
    await see(page, "#timeline tbody tr", /initiation .*gate .*agreement .*votes /);
    await see(page, "#rates", /blocks a second.*\d m?s from initiation/);
    await see(page, "#key-list .value", /^(wide)+…$/);
    const look = await page.evaluate(() => ({
      overflow: document.documentElement.scrollWidth - innerWidth,
      background: getComputedStyle(document.body).backgroundColor,
      transition: getComputedStyle(document.querySelector(".banner")).transitionDuration,
    }));
    expect(look).toEqual({ overflow: 0, background: "rgb(15, 18, 24)", transition: "0s" });

    const key = page.getByRole("button", { name: "greeting" });
    await key.focus();
    const selected = await page.evaluate(() => {
      getSelection().selectAllChildren(document.querySelector("#replica-n2 code"));
      return String(getSelection());
    });
    await persist("PUT", "a key before it", "");
    await see(page, "#key-list li", /^a key before it/);
    await until("the hashes have moved on", async () => (await page.textContent("#replica-n1 code")) !== selected);
    expect(selected).toMatch(/^[0-9a-f]{8}$/);
    expect([await hasFocus(key), await page.evaluate(() => String(getSelection()))]).toEqual([true, selected]);
  });

  test("only a replica's own page may use the controls", async () => {
    const controls = await findControls();
    const command = (headers: object, line = "kill n4") =>
      send(Number(controls.port), "POST", "/command", line, headers);
    for (const headers of [{}, { origin: "null" }, { origin: endpoint(4) }, { origin: "http://elsewhere.example" }]) {
      const reply = await command(headers);
      expectProblem(reply, 403, "cross-origin");
      expect(reply.headers["access-control-allow-origin"]).toBeUndefined();
    }
    expectProblem(
      await command({ origin: endpoint(0), host: `rebound.example:${controls.port}` }),
      403,
      "unknown-host",
    );
    expectProblem(await command({ origin: endpoint(0) }, "quit"), 400, "bad-request");
    expect(demo.output().stdout).not.toContain("Killed");
  });

  test("writes go on past a liar and wrong clocks, which the terminal can cause too", async () => {
    const page = await openDemo();
    await press(page, "n4: Lie");
    demo.type("jump 2");
    await see(page, "#story li", /caught and dropped \d+ forged/);
    await see(page, "#verdict", /^n2 is an hour ahead and n4 is lying. Writes go on/);
    await see(page, "#members tbody tr", /^n2.*\+1\.0 h$/);
    demo.type("undo");
    demo.type("fast n3");
    await until("the terminal tells of it", () => /noticed that n3 ticks too fast/.test(demo.output().stdout));
    await see(page, "#verdict", /^n3 is running fast. Writes go on/);
    await see(page, "#mesh-troubles li", /^n1 to n3: Trust was lost because /);
    await press(page, "n3: Slow down");
    await see(page, "#verdict", ALL_WELL);
  });

  test("the page outlives its own replica, says why too many faults stop writes, and brings all back", async () => {
    const page = await openDemo();
    await press(page, "n1: Kill");
    await see(page, "#identity", /seen from n[234]/);
    await see(page, "#members tbody tr", /^n1voterno answer/);
    expect(await hasFocus(page.getByRole("button", { name: "n1: Restart" }))).toBe(true);
    await persist("PUT", "meanwhile", "n1 was dead");
    await see(page, "#key-list li", /meanwhilen1 was dead/);

    await press(page, "n3: Cut off");
    await see(page, "#story li", /Writes have stopped, as they should/);
    await see(page, "#verdict", /^n1 is dead and n3 is cut off.*rightly waits/);
    await press(page, "n2: Freeze");
    await see(page, "#identity", /seen from n[34]/);

    await press(page, "n1: Restart");
    await press(page, "Undo everything");
    await see(page, "#verdict", ALL_WELL);
    await see(page, "#identity", /seen from n1/);
    expect((await persist("GET", "meanwhile", undefined, {}, 0)).text).toBe("n1 was dead");

    demo.type("trickle");
    await until("every card has the same hash", async () => {
      const hashes = await page.locator(".replica code").allTextContents();
      return hashes.length === 4 && new Set(hashes).size === 1;
    });
    const { items } = (await send(box.port(0), "GET", "/v1/kv?prefix=trickle/&consistency=local")).json();
    expect(items.map(({ key }) => key).join(" ")).toMatch(/^(trickle\/[1-4] ?)+$/);
  });

  test("with the fast path it shows the proposer's blocks, and the run that replaces it", async () => {
    demo.type("quit");
    await demo.done;
    demo = box.start("demo", "--fast-path", "--port", box.port(0));
    const page = await openDemo();
    await page.setViewportSize({ width: 320, height: 640 });
    await see(page, "#proposer", /^The proposer is n\d\..*Block \d+ of n\d became final after/);
    await see(page, ".replica .name", /^n\dproposer/);
    demo.type("kill proposer");
    const [, dead] = await until("it is killed", () => /Killed (n\d)/.exec(demo.output().stdout));
    const replaced = RegExp(`A run replaced the proposer ${dead} at block \\d+, because .* It named (?!${dead})n`);
    await see(page, "#timeline tbody tr", replaced);
    await see(page, "#timeline tbody tr", /initiation .*gate .*agreement /);
    await see(page, "#timeline tbody tr", /Final: \d+ after two rounds of votes/);
    await see(page, "#story li", replaced);
    await see(page, "#rates", /\d m?s from a write's arrival/);
    expect(demo.output().stdout).toMatch(/n\d initiated a run/);
    expect(await page.evaluate(() => document.documentElement.scrollWidth - innerWidth)).toBe(0);
  });

  test("it shows each step of replacing the replica that served it, and then looks through another", async () => {
    demo.type("undo");
    await until("n1 serves", async () => (await send(box.port(0), "GET", "/").catch(() => undefined))?.status === 200);
    const page = await openDemo();
    await see(page, "#verdict", ALL_WELL);
    await press(page, "n1: Lie");
    await press(page, "n1: Replace");
    await see(page, "#change-list li", /^The learner n5 is to replace n1\./);
    await see(page, "#members tbody tr", /^n5learner/);
    await see(page, "#story li", /n1 may be stopped/);
    await see(page, "#verdict", ALL_WELL);
    await see(page, "#identity", /epoch 2, seen from n[2-5]/);
    await page.locator("#changes").waitFor({ state: "hidden" });
    expect(await page.locator("#members tbody th").allTextContents()).toEqual(["n5", "n2", "n3", "n4"]);
    expect(await page.locator(".replica h3").allTextContents()).toEqual(["n2", "n3", "n4", "n5"]);
  });
});
