import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { DEMO } from "../api/defaults.js";
import { UsageError } from "../api/errors.js";
import { type Client, ClientError, createClient } from "../client/index.js";
import { formatAddress } from "../config/address.js";
import { HttpServer } from "../server/http/server.js";
import { parseDemoCommand } from "./commands.js";
import { createControls } from "./controls.js";
import { DemoCluster } from "./demo-cluster.js";
import { type DemoFiles, type DemoOptions, openDemoFiles, releaseDemoFiles, saveClusterFile } from "./directory.js";
import { InteractiveDemo } from "./interactive.js";
import { Prompt } from "./prompt.js";
import type { ReplicaProcess } from "./replica-process.js";
import * as terminalText from "./terminal-text.js";

const KEY = "greeting";
const REQUEST_TIMEOUT_MS = 20_000;
const START_LIMIT_MS = 90_000;
const RETRY_MS = 50;

/** Runs a cluster on loopback, shows it at work, and lets the user inject faults until `stop`. */
export async function runDemo(options: DemoOptions, stop: AbortSignal): Promise<void> {
  const over = new AbortController();
  const stopped = stop.aborted ? Promise.resolve() : once(stop, "abort");
  // It binds first, so that the system cannot pick its port for the mesh too.
  const server = new HttpServer();
  const controls = `http://${formatAddress(await server.listen({ host: DEMO.host, port: 0 }))}`;
  let files: DemoFiles | undefined;
  let cluster: DemoCluster | undefined;
  try {
    files = await openDemoFiles(options);
    cluster = new DemoCluster(files, options.port, controls);
    const demo = new InteractiveDemo(cluster);
    const steps = async (at: DemoFiles): Promise<void> => {
      await introduce(at, demo, over.signal);
      server.routes = createControls(demo, controls);
      await runPrompt(at, demo, over.signal);
    };
    await Promise.race([stopped, steps(files)]);
  } finally {
    over.abort();
    await Promise.all([cluster?.stop(), server.close(0)]);
    if (files) releaseDemoFiles(files);
  }
  terminalText.sayStopped(files);
}

/** Waits for the cluster, and makes a first write. */
async function introduce(files: DemoFiles, demo: InteractiveDemo, over: AbortSignal): Promise<void> {
  const children = demo.cluster.replicas.map(({ child }) => child);
  const began = performance.now();
  terminalText.sayStarting(files);
  await Promise.all(children.map((child) => child.started));
  if (files.reused) saveClusterFile(files);

  const lost = Promise.race(children.map((child) => child.ended)).then((how) => Promise.reject(new Error(how)));
  await Promise.race([lost, Promise.all(children.map((child) => awaitReady(child, over)))]);
  terminalText.sayReady(children, performance.now() - began);
  terminalText.sayRoundTrip(await Promise.race([lost, writeAndRead(children, over)]));
  await demo.observe();
  over.throwIfAborted();
}

/** Runs the demo from the terminal. Resolves when the user quits. */
function runPrompt(files: DemoFiles, demo: InteractiveDemo, over: AbortSignal): Promise<void> {
  const { cluster, story } = demo;
  terminalText.sayWhatToTry(files, cluster);
  return new Promise((quit, fail) => {
    const prompt = new Prompt(async (line) => {
      if (over.aborted) return;
      try {
        const command = parseDemoCommand(line, demo.names);
        if (command.verb === "quit") quit();
        else if (command.verb === "help") prompt.say(...terminalText.help(cluster));
        else if (command.verb === "status") prompt.say(...terminalText.table(story.state));
        else await demo.perform(command);
      } catch (error) {
        if (error instanceof UsageError) prompt.say(error.message);
        else fail(error);
      }
    }, quit);
    over.addEventListener("abort", () => prompt.close());
    story.onLine = ({ text }) => prompt.say(text);
    cluster.onLoss = (replica, how) => {
      story.changed(terminalText.loss(cluster, replica, how));
      prompt.say(...terminalText.restartAdvice(replica));
    };
    demo.run(over, () => prompt.show(terminalText.statusLines(story.state))).catch(fail);
  });
}

function awaitReady(child: ReplicaProcess, over: AbortSignal): Promise<unknown> {
  return retryUntilServed(child, over, async (client) => {
    if (!(await client.status()).ready) throw new ClientError("unavailable", "It is not ready.");
  });
}

async function writeAndRead(children: readonly ReplicaProcess[], over: AbortSignal): Promise<terminalText.RoundTrip> {
  const [writer, reader] = [children[0], children.at(-1)] as [ReplicaProcess, ReplicaProcess];
  const value = `hello from ${writer.name}`;
  // To repeat this write does no harm, whatever came of the last try.
  const put = await retryUntilServed(writer, over, (client) => client.put(KEY, value));
  const got = await retryUntilServed(reader, over, (client) => client.get(KEY));
  if (!got.result) throw new Error(`${reader.name} lacks the key that was just written.`);
  return {
    key: KEY,
    written: { at: writer, value, revision: put.result, ms: put.ms },
    read: { at: reader, value: Buffer.from(got.result.value).toString(), revision: got.result.revision, ms: got.ms },
  };
}

/** Tries `call` until it works, since a busy machine can stall a young cluster. It times the try that did. */
async function retryUntilServed<T>(
  child: ReplicaProcess,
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
