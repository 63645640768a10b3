// Prints the longest time that a plain writer waits for an acknowledgement under each hostile load, on four real
// replicas. It takes about three minutes, and needs a build. Its arguments go to `nic-kv init`:
//
//   node scripts/pauses.mjs [--fast-path]
import { setTimeout as sleep } from "node:timers/promises";
import {
  CORRECT,
  clientOf,
  FAULTY,
  LARGE_VALUE,
  sendHeavyTransactions,
  startHostileCluster,
  startWriter,
  WITH_CLIENT_KEY,
} from "../test/harness/hostile-loads.mjs";
import { withSandbox } from "../test/harness/sandbox.js";
import { exitOnSignals } from "../test/harness/terminal.mjs";

/** How long the writer goes on after a load, so that a pause which the load leaves behind is counted. */
const TAIL_MS = 2000;
const DISSENT_MS = 60_000;

async function measure(name, put, load) {
  const writer = startWriter(put);
  const ends = Object.entries((await load()) ?? {}).map(([end, count]) => `${count} ${end}`);
  await sleep(TAIL_MS);
  const { acknowledged, failures, longestPauseMs } = await writer.stop();
  const failed = failures.length > 0 ? `${failures.length} (${[...new Set(failures)].join(", ")})` : 0;
  const cells = [name, `${(longestPauseMs / 1000).toFixed(2)} s`, acknowledged.size, failed, ends.join(", ")];
  console.log(`| ${cells.join(" | ")} |`);
}

function withCluster(init, use) {
  return withSandbox({ name: "pauses" }, async (box) => {
    const { cluster, faulty } = await startHostileCluster(box, [...init, ...process.argv.slice(2)]);
    await use(cluster, faulty);
  });
}

async function dissentFor(faulty) {
  await faulty.setMode("dissent");
  await sleep(DISSENT_MS);
}

/** The writer and the load use the verifying client, and the cluster checks its signatures. */
async function withClientKeys({ box, endpoints }, faulty) {
  const correct = CORRECT.map((i) => endpoints[i]);
  const misleading = ["", "/smaller"].map((prefix) => [endpoints[FAULTY] + prefix, ...correct]);
  const clients = [correct, correct, ...misleading].map((each) => clientOf(box.directory, each));
  const [plain, heavy, given15MiB, given7MiB] = clients;
  const put = (key, value) => plain.put(key, value);
  try {
    await plain.put("large", LARGE_VALUE);
    await measure("Client: no load", put, () => {});
    await measure("Client: 130 heavy transactions", put, () => sendHeavyTransactions((each) => heavy.txn(each)));
    await measure("Client: 250 junk restore steps", put, () => faulty.submit("junk-restore"));
    await measure("Client: 4,096 bad signatures", put, () => faulty.submit("bad-signatures"));
    await measure("Client: an endpoint answers 15 MiB", given15MiB.put.bind(given15MiB), () => {});
    await measure("Client: an endpoint answers 7 MiB", given7MiB.put.bind(given7MiB), () => {});
    await measure("Client: a late dissenter", put, () => dissentFor(faulty));
  } finally {
    for (const client of clients) client.close();
  }
}

/** The writer and the load send plain HTTP requests to one replica of an open cluster. */
async function overHttp({ endpoints }, faulty) {
  async function call(method, path, body) {
    const response = await fetch(`${endpoints[0]}/v1/${path}`, { method, body });
    const answer = await response.json();
    if (!response.ok) throw Object.assign(new Error(answer.detail), { code: answer.code });
    return answer;
  }
  const put = async (key, value) => (await call("PUT", `kv/${key}`, value)).revision;
  const transact = (transaction) => call("POST", "txn", JSON.stringify(transaction));
  await put("large", LARGE_VALUE);
  await measure("HTTP: no load", put, () => {});
  await measure("HTTP: 130 heavy transactions", put, () => sendHeavyTransactions(transact));
  await measure("HTTP: 250 junk restore steps", put, () => faulty.submit("junk-restore"));
  await measure("HTTP: a late dissenter", put, () => dissentFor(faulty));
}

exitOnSignals();
console.log("| Writer and load | Longest pause | Acknowledged | Failed | How the load ended |\n|---|--:|--:|--:|---|");
await withCluster([], overHttp);
await withCluster(WITH_CLIENT_KEY, withClientKeys);
