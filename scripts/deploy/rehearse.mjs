// Sets up the cluster of docs/operating/deploying.md, then cuts and heals its network under load. run.mjs starts this.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { loadavg } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import { connectTo, startWriting, until } from "./clients.mjs";
import { createMachines, cut, heal } from "./machines.mjs";
import { checkHosts, followPage, MEMBERS } from "./page.mjs";

const BOUND_MS = 5000;
/** Lets the cluster be whole for a moment, so that each cut starts from calm. */
const CALM_MS = 3000;
const cutMs = Number(process.argv[2]) * 1000;

const bothWays = (one, other) => [
  [one, other],
  [other, one],
];
/** `quorum` has the hosts that are among three that can all talk. */
const CUTS = [
  { title: "2|2", drops: bothWays("ab", "cd"), quorum: "" },
  { title: "3|1", drops: bothWays("abc", "d"), quorum: "abc" },
  { title: "one-way: a is not heard", drops: [["a", "bcd"]], quorum: "bcd" },
  { title: "one-way: b hears nobody", drops: [["acd", "b"]], quorum: "acd" },
  { title: "one-way: c and d do not hear a and b", drops: [["ab", "cd"]], quorum: "" },
  { title: "one-way: b does not hear a", drops: [["a", "b"]], quorum: "abcd" },
];

const seconds = (ms) => `${(ms / 1000).toFixed(2)} s`;

/** Makes one cut and heals it. Returns what went wrong, so that one miss does not hide the later figures. */
async function tryCut({ title, drops, quorum }, operator, writer) {
  const names = MEMBERS.map(([name]) => name);
  await cut(operator, drops);
  const cutAt = performance.now();
  await sleep(cutMs);
  // Read before the heal begins, so that the time it takes counts against the cluster.
  const healedAt = performance.now();
  const during = new Map(names.map((name) => [name, writer.commits(name, cutAt)]));
  await heal(operator);
  await until(`all commit after ${title}`, () => names.every((name) => writer.commits(name, healedAt).length > 0));

  const problems = [];
  console.log(`${title}, for ${seconds(cutMs)}, at a load average of ${loadavg()[0].toFixed(1)}`);
  for (const [name, commits] of during) {
    const pauseMs = Math.max(...[...commits, healedAt].map((at, i) => at - (commits[i - 1] ?? cutAt)));
    const resumedMs = writer.commits(name, healedAt)[0] - healedAt;
    const cutOff = commits.length === 0 ? "no commit" : `${commits.length} commits, longest pause ${seconds(pauseMs)}`;
    console.log(`  ${name}: ${cutOff}; a new write commits ${seconds(resumedMs)} after the heal`);
    if (!quorum.includes(name) && commits.length > 0) problems.push(`${name} committed without a quorum`);
    if (quorum.includes(name) && pauseMs > BOUND_MS) problems.push(`${name} paused though it had a quorum`);
    if (resumedMs > BOUND_MS) problems.push(`${name} took ${seconds(resumedMs)} to resume`);
  }
  return problems.map((problem) => `${title}: ${problem}.`);
}

async function checkData(clients, writes) {
  const odd = writes.filter(({ status }) => ![200, 503, 504].includes(status));
  assert.deepEqual(odd, [], "Some writes got an answer that a cut does not explain.");
  let statuses;
  await until("all have the same revision", async () => {
    statuses = await Promise.all(clients.map(async ({ send }) => JSON.parse((await send("GET", "/v1/status")).text)));
    return statuses.every(({ revision }) => revision === statuses[0].revision);
  });
  assert.equal(new Set(statuses.map(({ stateHash }) => stateHash)).size, 1, "The replicas differ.");
  for (const [i, { key, status }] of writes.entries()) {
    const read = await clients[i % clients.length].send("GET", `/v1/kv/${key}?consistency=local`);
    if (status === 200) assert.equal(read.text, key, `The acknowledged write ${key} is lost.`);
    if (status === 503) assert.equal(read.status, 404, `The refused write ${key} was applied.`);
  }
  const count = (wanted) => writes.filter(({ status }) => status === wanted).length;
  console.log(
    `The replicas agree. All ${count(200)} acknowledged writes are there, and none of ${count(503)} refused.`,
  );
}

async function rehearse(operator, hosts) {
  await followPage(operator, hosts);
  await checkHosts(hosts);
  const clients = await Promise.all(hosts.map(connectTo));
  const writer = startWriting(clients);
  const problems = [];
  for (const each of CUTS) {
    await sleep(CALM_MS);
    problems.push(...(await tryCut(each, operator, writer)));
  }
  await checkData(clients, await writer.stop());
  assert(problems.length === 0, problems.join("\n"));
}

function journalOf({ directory }) {
  try {
    return readFileSync(`${directory}/home/journal`, "utf8");
  } catch {
    return "It did not start.\n";
  }
}

// Anywhere but in run.mjs's namespaces, the mounts would be this machine's and the processes would outlive us.
assert.equal(process.pid, 1, "Start this with `npm run test:deploy`.");
const { operator, hosts } = await createMachines(MEMBERS);
try {
  await rehearse(operator, hosts);
  console.log("The rehearsal passed.");
  process.exit(0);
} catch (error) {
  // The journals vanish with the hosts.
  for (const host of hosts) console.error(`The journal of ${host.name}:\n${journalOf(host)}`);
  console.error(`The rehearsal failed.\n${error.message}`);
  process.exit(1);
}
