// Changes the members of real clusters under load. It prints how long writes paused, and checks that none was lost.
import { loadavg } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import { parseArgs } from "node:util";
import { createClient } from "../packages/kv/dist/client/index.js";
import { Fleet, PATIENCE } from "../test/harness/members/fleet.mjs";
import { clientWriter, httpWriter, Load } from "../test/harness/members/load.mjs";
import { buildRelease, whyNoRelease } from "../test/harness/release.js";
import { withSandbox } from "../test/harness/sandbox.js";

const USAGE = `Usage: pnpm members [replace] [resize] [options]

  replace           replaces every founder, and then mends members that were down
  resize            grows a cluster from 1 to 4 to 7, and shrinks it to 4
  --fast-path       turn the fast path on
  --max-delay-ms N  the members' d (default: 200)
  --logs            after a failure, print the end of each member's log

Without a name it runs both.`;

/** The longest that a write may take while every voter runs. */
const MAX_PAUSE_MS = 1000;
/** A step goes on for this long after its last action, so that what a kill causes counts for that step. */
const AFTERMATH_MS = 1500;
/** The first change comes to members that have run for a while, as in real use. It then pauses writes for longer. */
const WARM_UP_MS = 20_000;

/** What a scenario works with: a cluster under load, and the means to measure a step. */
class Rehearsal {
  load = new Load();
  problems = [];
  longestMs = 0;
  #clients = [];

  constructor(fleet) {
    this.fleet = fleet;
  }

  /** A verifying client that has the first cluster file. */
  client(names, create = createClient) {
    const { fleet } = this;
    const client = create({
      endpoints: names.map(fleet.endpoint),
      cluster: fleet.fileText(),
      timeoutMs: PATIENCE.limitMs,
    });
    this.#clients.push(client);
    return client;
  }

  /** Two writers go by plain HTTP. Four share one verifying client, which has every endpoint that there will ever be. */
  async begin(founders, flags) {
    const { fleet, load } = this;
    await fleet.found(founders, flags);
    const client = this.client(fleet.names);
    await client.put("first", "write");
    for (const at of [founders[0], founders.at(-1)]) load.add("http", httpWriter(fleet, at));
    for (let i = 0; i < 4; i++) load.add("client", clientWriter(client));
    await this.step("no change", () => sleep(WARM_UP_MS));
  }

  /** With `hasFault`, a voter is down or cannot vote, and no bound holds for the pause. */
  async step(name, act, { hasFault = false } = {}) {
    const { load, fleet } = this;
    const [began, before] = [performance.now(), load.acknowledged.size];
    await act();
    await fleet.ready();
    await sleep(AFTERMATH_MS);
    const slowest = Object.entries(load.takeSlowest()).sort();
    const writes = load.acknowledged.size - before;
    const pauses = slowest.map(([kind, ms]) => `${kind} ${Math.round(ms)} ms`).join(", ");
    const seconds = ((performance.now() - began) / 1000).toFixed(1);
    console.log(`${name.padEnd(44)}${seconds.padStart(6)} s${String(writes).padStart(7)} writes   slowest: ${pauses}`);
    if (writes === 0) this.problems.push(`${name}: no write was acknowledged.`);
    if (hasFault) return;
    const ms = Math.round(Math.max(...slowest.map(([, each]) => each)));
    this.longestMs = Math.max(this.longestMs, ms);
    if (ms > MAX_PAUSE_MS) this.problems.push(`${name}: a write took ${ms} ms.`);
  }

  /** A new client with the first file and only the present voters' endpoints must find every write. */
  async end() {
    const { load, fleet } = this;
    await load.stop();
    const lost = await load.lostAt(this.client(fleet.voters));
    await fleet.expectOneState();
    console.log(`Of ${load.acknowledged.size} acknowledged writes, ${lost.length} are lost.`);
    console.log(`The longest pause while every voter ran was ${this.longestMs} ms.`);
    if (lost.length > 0) this.problems.push(`Writes are lost, among them ${lost.slice(0, 5).join(", ")}.`);
    this.problems.push(...load.failures.slice(0, 5));
  }

  close() {
    void this.load.stop();
    for (const client of this.#clients) client.close();
  }
}

async function releasedClient() {
  const missing = whyNoRelease();
  if (missing) return void console.log(`The released client is not tried. ${missing}`);
  return (await import(pathToFileURL(join(buildRelease(), "packages/examples/dist/client/index.js")))).createClient;
}

async function replace(run, flags) {
  const { fleet, load } = run;
  const createReleased = await releasedClient();
  await run.begin([..."abcd"], flags);

  // The released client follows no chain. It needs f+1 of the founders, which lasts for two replacements.
  const stopReleased = createReleased && load.add("released", clientWriter(run.client([..."abcd"], createReleased)));
  for (const [old, name] of ["ae", "bf", "cg", "dh"]) {
    if (old === "c") await stopReleased?.();
    await run.step(`replace ${old} with ${name}, and kill it`, () => fleet.replace(old, name));
  }
  await run.step("write with the first file and new endpoints", async () => {
    load.acknowledged.set("new", await clientWriter(run.client(fleet.voters))("new"));
  });

  const faulty = (name, act) => run.step(name, act, { hasFault: true });
  await faulty("kill h", () => fleet.kill("h"));
  for (const [old, name] of ["ei", "fj"]) {
    await faulty(`replace ${old} with ${name} while h is down`, () => fleet.replace(old, name));
  }
  await faulty("start h again", () => fleet.start("h"));
  await faulty("start i again with an empty disk", async () => {
    await fleet.kill("i");
    fleet.eraseDisk("i");
    fleet.start("i");
  });
  await faulty("kill g, and rotate its key", async () => {
    await fleet.kill("g");
    await fleet.replace("g", "g");
  });
}

async function resize(run, flags) {
  const { fleet } = run;
  await run.begin(["a"], flags);
  for (const name of "bcdefg") await run.step(`add ${name}, to make ${fleet.voters.length + 1}`, () => fleet.add(name));
  for (const name of "abc") {
    // Seven members tolerate two faults, and six only one.
    const force = fleet.voters.length === 7 ? ["--force"] : [];
    await run.step(`remove ${name}, to leave ${fleet.voters.length - 1}`, () => fleet.remove(name, ...force));
  }
}

const SCENARIOS = {
  replace: { play: replace, names: [..."abcdefghij"] },
  resize: { play: resize, names: [..."abcdefg"] },
};

function rehearse({ play, names }, { "fast-path": fastPath, "max-delay-ms": maxDelayMs = "200", logs }) {
  return withSandbox({ name: "members", portCount: 2 * names.length }, async (box) => {
    const run = new Rehearsal(new Fleet(box, names));
    try {
      await play(run, ["--max-delay-ms", maxDelayMs, ...(fastPath ? ["--fast-path"] : [])]);
      await run.end();
    } catch (error) {
      run.problems.push(error.message);
    }
    run.close();
    for (const name of logs && run.problems.length > 0 ? names : []) {
      console.log(run.fleet.logOf(name).split("\n").slice(-200).join("\n"));
    }
    return run.problems;
  });
}

function readOptions() {
  const on = { type: "boolean" };
  try {
    const read = parseArgs({
      options: { help: on, logs: on, "fast-path": on, "max-delay-ms": { type: "string" } },
      allowPositionals: true,
    });
    const unknown = read.positionals.find((name) => !Object.hasOwn(SCENARIOS, name));
    if (unknown !== undefined) throw new Error(`There is no scenario ${JSON.stringify(unknown)}.`);
    return read;
  } catch (error) {
    console.error(`${error.message} See pnpm members --help.`);
    return process.exit(2);
  }
}

const { values, positionals } = readOptions();
if (values.help) console.log(USAGE);
else {
  // The sandbox ends its processes on exit.
  for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.on(signal, () => process.exit(1));
  const problems = [];
  for (const name of positionals.length > 0 ? positionals : Object.keys(SCENARIOS)) {
    console.log(`${name}, ${values["fast-path"] ? "with" : "without"} the fast path:`);
    problems.push(...(await rehearse(SCENARIOS[name], values)));
    console.log(`The load average is ${loadavg()[0].toFixed(1)}.\n`);
  }
  for (const problem of problems) console.log(`FAILED: ${problem}`);
  // Writers may still be waiting for members that are gone.
  process.exit(problems.length === 0 ? 0 : 1);
}
