import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { type Client, ClientError, createClient } from "../client/index.js";
import { Child } from "./child.js";
import { type Home, leaveHome, openHome, saveAddresses } from "./home.js";
import * as narration from "./narration.js";

const KEY = "greeting";
const REQUEST_TIMEOUT_MS = 20_000;
const START_LIMIT_MS = 90_000;
const RETRY_MS = 50;

/** The options of `nic-kv demo`. */
export interface DemoOptions {
  readonly nodes?: number;
  readonly dir?: string;
  readonly port: number;
}

/** Runs a cluster on loopback, shows it at work, and keeps it up until `stop`. */
export async function runDemo({ dir, nodes, port }: DemoOptions, stop: AbortSignal): Promise<void> {
  const home = await openHome(dir, nodes, port);
  const children: Child[] = [];
  const over = new AbortController();
  const stopped = stop.aborted ? Promise.resolve() : once(stop, "abort");
  try {
    for (const [i, { name }] of home.cluster.members.entries()) children.push(new Child(home, name, port + i));
    await Promise.race([stopped, present(home, children, over.signal)]);
  } finally {
    over.abort();
    await Promise.all(children.map((child) => child.stop()));
    leaveHome(home);
  }
  narration.sayStopped(home);
}

/** Settles only by failing: a demo ends well when it is stopped. */
async function present(home: Home, children: readonly Child[], over: AbortSignal): Promise<never> {
  const began = performance.now();
  narration.sayStarting(home);
  await Promise.all(children.map((child) => child.started));
  if (home.reused) saveAddresses(home);

  const lost = Promise.race(children.map((child) => child.ended)).then((how) => Promise.reject(new Error(how)));
  await Promise.race([lost, Promise.all(children.map((child) => awaitReady(child, over)))]);
  narration.sayReady(children, performance.now() - began);
  narration.sayRoundTrip(await Promise.race([lost, writeAndRead(children, over)]));
  narration.sayWhatToTry(home, children);

  let left = children.length;
  for (const child of children) {
    void child.ended.then((how) => over.aborted || narration.sayLoss(child, how, --left));
  }
  await Promise.all(children.map((child) => child.ended));
  // With no replica left nothing else would keep the process alive, and the data is needed to bring one back.
  for (;;) await sleep(START_LIMIT_MS, undefined, { signal: over });
}

function awaitReady(child: Child, over: AbortSignal): Promise<unknown> {
  return persist(child, over, async (client) => {
    if (!(await client.status()).ready) throw new ClientError("unavailable", "It is not ready.");
  });
}

async function writeAndRead(children: readonly Child[], over: AbortSignal): Promise<narration.RoundTrip> {
  const [writer, reader] = [children[0], children.at(-1)] as [Child, Child];
  const value = `hello from ${writer.name}`;
  // To repeat this write does no harm, whatever came of the last try.
  const put = await persist(writer, over, (client) => client.put(KEY, value));
  const got = await persist(reader, over, (client) => client.get(KEY));
  if (!got.result) throw new Error(`${reader.name} lacks the key that was just written.`);
  return {
    key: KEY,
    written: { at: writer, value, revision: put.result, ms: put.ms },
    read: { at: reader, value: Buffer.from(got.result.value).toString(), revision: got.result.revision, ms: got.ms },
  };
}

/** Tries `call` until it works, since a busy machine can stall a young cluster. It times the try that did. */
async function persist<T>(
  child: Child,
  over: AbortSignal,
  call: (client: Client) => Promise<T>,
): Promise<{ result: T; ms: number }> {
  const deadline = performance.now() + START_LIMIT_MS;
  for (;;) {
    const client = createClient({ endpoints: [child.endpoint], timeoutMs: REQUEST_TIMEOUT_MS });
    const close = (): void => client.close();
    over.addEventListener("abort", close);
    const began = performance.now();
    try {
      return { result: await call(client), ms: performance.now() - began };
    } catch (error) {
      if (!(error instanceof ClientError) || (error.code !== "unavailable" && error.code !== "outcome-unknown"))
        throw error;
      if (began > deadline)
        throw new Error(`Gave up on ${child.name} after ${START_LIMIT_MS / 1000} s. ${error.message}`);
    } finally {
      over.removeEventListener("abort", close);
      close();
    }
    await sleep(RETRY_MS, undefined, { signal: over });
  }
}
