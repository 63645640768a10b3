import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { blocksOf } from "../../../test/harness/pages.js";
import { BIN, createSandbox, type Running, type Sandbox, withoutVariables } from "../../../test/harness/sandbox.js";
import { type Cluster, createCluster } from "../../../test/harness/serve-cluster.js";
import { until } from "../../../test/harness/until.js";
import { createClient } from "../src/client/index.js";

let box: Sandbox;
let cluster: Cluster;
let kv: ReturnType<typeof createClient>;
let variables: object;

beforeAll(async () => {
  box = await createSandbox();
  cluster = await createCluster(box);
  await cluster.startAll();
  kv = createClient({ endpoints: cluster.endpoints });
  variables = {
    ...withoutVariables("NIC_"),
    NIC_ENDPOINT: cluster.endpoints.join(),
    NIC_CLUSTER: box.path("cluster.json"),
    PATH: `${box.directory}:${process.env.PATH}`,
  };
  writeFileSync(box.path("nic-kv"), `#!/bin/sh\nexec "${process.execPath}" "${BIN}" "$@"\n`, { mode: 0o755 });
});
afterAll(async () => {
  await kv?.close();
  await box.close();
});

/** Starts `nic-kv` with the words of `line`, and then `more` as they are. */
const start = (line: string, ...more: string[]): Running =>
  box.launch(process.execPath, [BIN, ...line.split(" "), ...more], box.directory, variables);

async function output(line: string, ...more: string[]) {
  const { status, stdout, stderr } = await start(line, ...more).done;
  expect({ status, stderr }, line).toEqual({ status: 0, stderr: "" });
  return stdout;
}

const documents = (text: string) =>
  text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
const printed = (running: Running, text: string) =>
  until(`it prints ${text}`, () => running.output().stdout.includes(text));
const queued = (prefix: string, length: number) =>
  until(`${prefix} has ${length} keys`, async () => (await kv.list({ prefix })).items.length === length);

async function expectFailure(running: Running, status: number, code: string) {
  const result = await running.done;
  expect([result.status, JSON.parse(result.stderr)]).toEqual([status, { code, message: expect.any(String) }]);
  return result;
}

/** A process that has ended may stay a zombie, if nothing in a container collects it. */
function isRunning(pid: number) {
  try {
    return (
      process.kill(pid, 0) && !(existsSync("/proc/self") && /\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8")))
    );
  } catch {
    return false;
  }
}

/** Holds a lock with a script whose own child ignores SIGTERM and outlasts a test, and gives that child's id. */
async function holdStubbornly(line: string) {
  const holder = start(
    `${line} --json -- sh -c`,
    `sh -c 'trap "" TERM; echo $$; exec sleep 150' & trap "echo told; exit 0" TERM; wait`,
  );
  await printed(holder, "\n");
  const pid = Number(holder.output().stdout);
  expect(isRunning(pid)).toBe(true);
  return { holder, pid };
}

test("a prefix is read, counted and deleted", async () => {
  await Promise.all([kv.put("p/a", "1\n2"), kv.put("p/b", Uint8Array.of(255)), kv.put("p/c", ""), kv.put("q", "x")]);
  const { revision } = await kv.list();
  const [all, keys, count, limited, none] = await Promise.all([
    output("get --prefix p/"),
    output("get p/ --prefix --keys-only"),
    output("get --prefix=p/ --count-only"),
    output("--json list p/ --keys-only --limit 1 --with-revision"),
    output("list nothing/ --json --with-revision"),
  ]);
  expect([all, keys, count]).toEqual(["p/a\n1\\u000a2\np/b\nbase64:/w==\np/c\n\n", "p/a\np/b\np/c\n", "3\n"]);
  expect(documents(limited)).toEqual([
    { key: "p/a", revision: expect.any(Number) },
    { revision, more: true },
  ]);
  expect(documents(none)).toEqual([{ revision, more: false }]);

  await Promise.all([
    expectFailure(start("del --json --prefix", ""), 2, "invalid"),
    expectFailure(start("del --json --prefix p/ --if-revision 1"), 2, "invalid"),
    expectFailure(start("del --json q --prefix p/"), 2, "invalid"),
  ]);
  expect(await output("del --prefix p/")).toBe(`deleted 3, revision ${revision + 3}\n`);
  expect(documents(await output("del --all --json"))).toEqual([{ deleted: 1, revision: revision + 4 }]);
});

test("a failure under --json has a code, the usual status, and nothing on standard output", async () => {
  await kv.put("taken", "x");
  const down = `--endpoint 127.0.0.1:${box.port(9)} --timeout 500ms --json`;
  const alone = (line: string) =>
    box.launch(process.execPath, [BIN, ...line.split(" ")], box.directory, withoutVariables("NIC_"));
  const results = await Promise.all([
    expectFailure(start("--json get absent"), 1, "no-such-key"),
    expectFailure(start("put taken y --if-absent --json"), 1, "condition-failed"),
    expectFailure(start("put k v --ttl soon --json"), 2, "invalid"),
    expectFailure(start("restore absent --check --json"), 1, "failed"),
    expectFailure(alone(`${down} put taken y --if-absent`), 1, "unavailable"),
    expectFailure(alone(`${down} lock down -- echo ran`), 1, "unavailable"),
  ]);
  expect(results.map(({ stdout }) => stdout).join("")).toBe("");
});

test("a lease is granted, kept alive, shown and revoked", async () => {
  const id = Number(await output("lease grant 1m"));
  await output(`put leased v --lease ${id}`);
  const keeper = start(`lease keep-alive ${id}`);
  const [renewed, shown] = await Promise.all([output(`--json lease renew ${id}`), output(`lease ttl ${id} --keys`)]);
  expect(documents(renewed)).toEqual([{ id, ttl: 60 }]);
  expect(shown).toMatch(new RegExp(`^lease ${id} has [1-6]\\ds left of 60s\nleased\n$`));
  expect((await output("lease list")).split("\n")).toContain(String(id));
  await printed(keeper, "renewed");
  keeper.kill("SIGINT");
  expect((await keeper.done).status).toBe(0);
  expect(await output(`lease revoke ${id}`)).toMatch(/^deleted 1, /);
  const lines = [`lease ttl ${id}`, `lease revoke ${id}`, `lease keep-alive ${id}`, `put k v --lease ${id}`];
  await Promise.all(lines.map((line) => expectFailure(start(`${line} --json`), 1, "no-lease")));
});

describe("lock", () => {
  test("runs one command at a time, in order, with its arguments, input, token and status", async () => {
    const first = start(
      "lock turn --ttl 1m -- sh -c",
      'echo "$NIC_LOCK_TOKEN"; read line; echo "$line" > turn; exit 7',
    );
    await printed(first, "\n");
    const second = start(
      "lock turn --ttl 1m -- sh -c",
      'cat turn; echo "$NIC_LOCK_TOKEN" "$@"',
      "sh",
      "$HOME; *",
      "--json",
    );
    await queued("_locks/turn/", 2);
    await Promise.all([
      expectFailure(start("lock turn --no-wait --json -- touch ran"), 1, "held"),
      expectFailure(start("lock turn --max-wait 500ms --json -- touch ran"), 1, "held"),
    ]);
    const tokens = (await kv.list({ prefix: "_locks/turn/" })).items
      .map(({ revision }) => revision)
      .sort((a, b) => a - b);
    first.type("first");
    expect(await first.done).toMatchObject({ status: 7, stdout: `${tokens[0]}\n`, stderr: "" });
    expect(await second.done).toMatchObject({ status: 0, stdout: `first\n${tokens[1]} $HOME; * --json\n` });
    expect([existsSync(box.path("ran")), (await kv.list({ prefix: "_locks/turn/" })).items]).toEqual([false, []]);
  });

  test("passes signals on, and a waiter that gets one gives up its place", async () => {
    const holder = start(
      "lock signals --ttl 1m -- sh -c",
      'trap "echo hup" HUP; echo ready; while :; do sleep 1; done 2>/dev/null',
    );
    await printed(holder, "ready");
    const waiter = start("lock signals --ttl 1m --json -- echo ran");
    await queued("_locks/signals/", 2);
    waiter.kill("SIGINT");
    expect((await expectFailure(waiter, 130, "interrupted")).stdout).toBe("");
    holder.kill("SIGHUP");
    await printed(holder, "hup");
    holder.kill("SIGTERM");
    expect((await holder.done).status).toBe(143);
    expect((await kv.list({ prefix: "_locks/signals/" })).items).toEqual([]);
  });

  test("is released if its command cannot be run", async () => {
    await Promise.all([
      expectFailure(start("lock absent --ttl 1m --json -- ./absent"), 127, "cannot-run"),
      expectFailure(start("lock absent --ttl 1m --json -- ./cluster.json"), 126, "cannot-run"),
    ]);
    expect((await kv.list({ prefix: "_locks/absent/" })).items).toEqual([]);
  });

  test("stops the command and its children when it is taken away, and fails although the command succeeds", async () => {
    const { holder, pid } = await holdStubbornly("lock revoked --ttl 1m --kill-after 1s");
    const ended = new Promise((resolve) => holder.child.on("exit", resolve));
    await kv.deletePrefix("_locks/revoked/");
    await ended;
    await until("the child has ended", () => !isRunning(pid), { limitMs: 10_000 });
    expect((await expectFailure(holder, 1, "lost")).stdout).toContain("told");
  });

  test("takes the command with it when it is killed", async () => {
    const { holder, pid } = await holdStubbornly("lock killed --ttl 1m");
    holder.kill("SIGKILL");
    await until("the child has ended", () => !isRunning(pid), { limitMs: 10_000 });
  });

  test.runIf(process.platform === "linux")(
    "takes the command with it when it is killed while starting it",
    async () => {
      writeFileSync(
        box.path("die.cjs"),
        `const { prototype } = require("node:child_process").ChildProcess;
      const { spawn } = prototype;
      prototype.spawn = function (options) {
        const result = spawn.call(this, options);
        if (options.file !== "sleep") return result;
        require("node:fs").writeSync(1, this.pid + "\\n");
        process.kill(process.pid, "SIGKILL");
      };`,
      );
      const words = ["--require", "./die.cjs", BIN, ..."lock starting --ttl 1m -- sleep 100".split(" ")];
      const holder = box.launch(process.execPath, words, box.directory, variables);
      await printed(holder, "\n");
      await until("the command has ended", () => !isRunning(Number(holder.output().stdout)), { limitMs: 30_000 });
      await holder.done;
      expect(holder.child.signalCode).toBe("SIGKILL");
    },
  );
});

test("leaders follow one another, and can be read and followed", async () => {
  await expectFailure(start("leader primary --json"), 1, "no-leader");
  const follower = start("leader primary --follow");
  await printed(follower, "none");
  const alice = start("elect primary alice --ttl 1m");
  await Promise.all([printed(alice, "\n"), printed(follower, "alice")]);
  const bob = start("elect primary bob --ttl 1m -- nic-kv leader primary --json");
  await queued("_elections/primary/", 2);
  expect(await output("leader primary")).toBe("alice");
  alice.kill("SIGTERM");
  const token = Number((await alice.done).stdout);
  expect((await alice.done).status).toBe(0);
  expect(JSON.parse((await bob.done).stdout)).toMatchObject({ value: "bob", token: token + 1 });
  await until("it shows no leader", () => follower.output().stdout.endsWith('"\nnone\n'));
  follower.kill("SIGINT");
  expect(await follower.done).toMatchObject({ status: 0, stdout: expect.stringContaining(`none\n${token} "alice"\n`) });
});

test("the manual's scripts run", async () => {
  const script = blocksOf("docs/reference/commands.md", "sh").join("\n");

  const result = await box.launch("sh", ["-ec", script], box.directory, variables).done;
  expect(result).toMatchObject({ status: 0, stderr: "", stdout: expect.stringMatching(/deleted 1.*put "schema"/s) });
});

test("in an outage a holder stops its command, and a lease is kept alive through it", async () => {
  const { holder, pid } = await holdStubbornly("lock outage --ttl 5s");
  const { id } = await kv.grantLease({ ttl: 5 });
  const keeper = start(`lease keep-alive ${id} --timeout 2s`);
  await printed(keeper, "renewed");
  await cluster.kill(0, 1);
  await expectFailure(holder, 1, "lost");
  expect(isRunning(pid)).toBe(false);
  await until("a renewal has failed", () => keeper.output().stderr.includes("Still trying"));
  const before = keeper.output().stdout;
  await cluster.startAll();
  await until("it is renewed again", () => keeper.output().stdout !== before);
  await kv.revokeLease(id);
  expect(await keeper.done).toMatchObject({ status: 1, stderr: expect.stringMatching(/trying.*lease/s) });
});
