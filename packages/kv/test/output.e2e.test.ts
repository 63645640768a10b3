import { execFileSync } from "node:child_process";
import { closeSync, constants, openSync, readFileSync, readSync, writeSync } from "node:fs";
import { describe, expect, onTestFinished, test } from "vitest";
import { DENO, DENO_ENVIRONMENT } from "../../../test/harness/deno.mjs";
import { BIN, createSandbox, ROOT } from "../../../test/harness/sandbox.js";
import { until } from "../../../test/harness/until.js";

const RUNTIMES = [
  ["Node", [process.execPath]],
  ["Deno", [DENO, "run", "--allow-all"]],
];

/** Repeats a read or a write until it would block. */
function exhaust(call) {
  try {
    while (call() > 0);
  } catch (error) {
    if (error.code !== "EAGAIN") throw error;
  }
}

describe.runIf(process.platform === "linux").each(RUNTIMES)("on %s", (_, runtime) => {
  async function prepare() {
    const box = await createSandbox();
    onTestFinished(() => box.close());
    const pipe = box.path("pipe");
    execFileSync("mkfifo", [pipe]);
    const fd = openSync(pipe, constants.O_RDWR | constants.O_NONBLOCK);
    onTestFinished(() => closeSync(fd));
    let read = "";
    const buffer = Buffer.alloc(2 ** 16);
    const http = `127.0.0.1:${box.port(0)}`;
    const get = (path) => fetch(`http://${http}${path}`, { signal: AbortSignal.timeout(5000) }).catch(() => undefined);
    const start = (redirection, ...args) =>
      box.launch("sh", ["-c", `exec "$@" ${redirection}`, "sh", ...runtime, BIN, ...args], ROOT, DENO_ENVIRONMENT);
    return {
      ...{ box, pipe, start },
      fill: () => exhaust(() => writeSync(fd, "\n".repeat(4096))),
      drain() {
        exhaust(() => {
          const count = readSync(fd, buffer);
          read += buffer.subarray(0, count);
          return count;
        });
        return read;
      },
      async serve(redirection, launch = start) {
        const member = `a=127.0.0.1:${box.port(1)}`;
        await box.run("init", "--dir", box.directory, "--member", member, "--max-delay-ms", 50);
        const files = ["--cluster", box.path("cluster.json"), "--key", box.path("a.key"), "--data", box.path("a")];
        return launch(redirection, "serve", ...files, "--http", http);
      },
      async expectWrite(running) {
        await until("it is ready or gone", async () => !running.running() || (await get("/readyz"))?.ok);
        expect((await box.run("put", "k", "v", "--endpoint", http)).status).toBe(0);
      },
      dropped: async () => Number(/^nic_dropped_log_lines_total (\d+)/m.exec(await (await get("/metrics")).text())[1]),
    };
  }

  test("a replica outlasts SIGHUP and a full pipe, whose lines come later, and stops while it is full", async () => {
    const { pipe, fill, drain, serve, expectWrite } = await prepare();
    fill();
    const replica = await serve(`2>${pipe}`);
    await expectWrite(replica);
    replica.kill("SIGHUP");
    await expectWrite(replica);
    await until("the lines have come", () => /"event":"started".*"event":"ready"/s.test(drain()));
    fill();
    replica.kill("SIGTERM");
    expect((await replica.done).status).toBe(0);
  });

  test("a replica runs and stops on a terminal that Ctrl-S has stopped", async () => {
    const { box, serve, expectWrite } = await prepare();
    const terminal = await serve("", (_, ...args) => {
      const command = [...runtime, BIN, ...args].map((word) => `'${word}'`).join(" ");
      const line = `read line; echo $$ >pid; exec ${command}`;
      return box.launch("script", ["-qec", line, "/dev/null"], box.directory, {
        ...DENO_ENVIRONMENT,
        SHELL: "/bin/sh",
      });
    });
    terminal.type("\x13");
    await expectWrite(terminal);
    process.kill(Number(readFileSync(box.path("pid"), "utf8")), "SIGTERM");
    const { status, stdout } = await terminal.done;
    expect([status, stdout.trim()]).toEqual([0, ""]);
  });

  test("a start that fails ends, though the pipe has no room for the reason", async () => {
    const { box, pipe, fill, start } = await prepare();
    fill();
    const files = ["--cluster", "--key", "--data"].flatMap((flag) => [flag, box.path("missing")]);
    expect((await start(`2>${pipe}`, "serve", ...files).done).status).toBe(1);
  });

  test("a replica outlasts a full log disk, and counts the lines", async () => {
    const { serve, expectWrite, dropped } = await prepare();
    const replica = await serve("2>/dev/full");
    await expectWrite(replica);
    await until("`started` and `ready` are counted", async () => (await dropped()) >= 2);
    replica.kill("SIGTERM");
    expect((await replica.done).status).toBe(0);
  });

  test("a replica outlasts a closed pipe, and tells the next reader what is missing", async () => {
    const { box, serve, expectWrite, dropped } = await prepare();
    const pipe = box.path("unread");
    execFileSync("mkfifo", [pipe]);
    const replica = await serve(`3<>${pipe} 2>${pipe} 3<&-`);
    await expectWrite(replica);
    await until("`started` and `ready` are counted", async () => (await dropped()) >= 2);
    const reader = box.launch("cat", [pipe]);
    const first = await until("a line has come", () => /^.*\n/.exec(reader.output().stdout));
    expect(JSON.parse(first[0])).toMatchObject({ event: "log-dropped", member: "a", lines: await dropped() });
  });

  test("the demo runs and stops with a full pipe for its output", async () => {
    const { box, pipe, fill, start, expectWrite } = await prepare();
    fill();
    const demo = start(`>${pipe} 2>&1`, "demo", "--nodes", "1", "--port", String(box.port(0)));
    await expectWrite(demo);
    demo.kill("SIGTERM");
    expect((await demo.done).status).toBe(0);
  });
});
