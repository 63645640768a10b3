import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { Replicas } from "../../test/harness/replicas.mjs";
import { readOverHttp, writeOverHttp, writeWithClient } from "./drivers.mjs";
import { Connection } from "./http.mjs";
import { keyOf, longestPause } from "./load.mjs";

const WITHHOLDER = fileURLToPath(new URL("withholder.mjs", import.meta.url));
/** The withholder is a new process, and for about 10 d after a restart a member may miss runs (B7). */
const GRACE_MS = 2000;

/** One run on a new cluster of four. `victim` is the replica that fails. */
export async function measureNicKv(frames, victim, { writers, keys, spanMs, pauseMs, step }) {
  const replicas = await Replicas.create({ init: ["--frames", frames] });
  await step("starting", () => replicas.start(...replicas.all));
  const { endpoints } = replicas;
  const others = endpoints.toSpliced(victim, 1);
  const load = { writers, keys };
  // The compiler takes a few seconds of each load, on cores that the load is using too.
  const long = { warmMs: 1.5 * spanMs, spanMs };
  const short = { warmMs: spanMs, spanMs: spanMs / 2 };

  // One writer makes the most blocks, and so warms up their code soonest.
  await step("warming up", () => writeOverHttp(others, { writers: 1, keys }, { warmMs: 0, spanMs: 2 * spanMs }));
  const clientWrites = await step("writes with the client", () => writeWithClient(replicas, load, long));
  const writes = await step("writes over HTTP", () => writeOverHttp(endpoints, load, long));
  const one = await step("one writer", () => writeOverHttp(others, { writers: 1, keys }, short));
  const reads = await step("one reader", () => readOverHttp(others, { ...short, warmMs: spanMs / 4 }));
  const frozenMs = await step("a frozen replica", () => pauseAfter(replicas, victim, "SIGSTOP", pauseMs));
  const killedMs = await step("a killed replica", () => pauseAfter(replicas, victim, "SIGKILL", pauseMs));

  const withheld = await step("a withholding replica", async () => {
    await replicas.kill(victim);
    replicas.launch(victim, [WITHHOLDER]);
    const isTrusted = ({ peers }) => peers.some(({ name, trusted }) => name === `r${victim}` && trusted);
    for (const i of replicas.all.toSpliced(victim, 1)) await replicas.until(i, isTrusted);
    await sleep(GRACE_MS);
    const first = await timed(() => put(others[0]));
    return { first, ...(await writeOverHttp(others, load, { warmMs: spanMs / 4, spanMs })) };
  });
  await replicas.close();
  return {
    writes: writes.perSecond,
    clientWrites: clientWrites.perSecond,
    writeMs: one.medianMs,
    readMs: reads.medianMs,
    frozenMs,
    killedMs,
    withheldWrites: withheld.perSecond,
    withheldFirstMs: withheld.first,
  };
}

async function timed(act) {
  const began = performance.now();
  await act();
  return performance.now() - began;
}

/** On a connection of its own, since one with a request that was given up is of no more use. */
function put(endpoint, signal) {
  const connection = new Connection(endpoint);
  signal?.addEventListener("abort", () => connection.close());
  return connection.request("PUT", `/v1/kv/${keyOf(0)}`, "x".repeat(100)).finally(() => connection.close());
}

async function pauseAfter(replicas, victim, signal, pauseMs) {
  const isWhole = ({ ready, peers }) => ready && peers.every(({ trusted }) => trusted);
  for (const i of replicas.all) await replicas.until(i, isWhole);
  const child = replicas.children[victim];
  const write = (member, deadline) => put(replicas.endpoints[member], deadline);
  const pause = await longestPause(replicas.all.length, write, () => child.kill(signal), pauseMs);
  child.kill("SIGCONT");
  return pause;
}
