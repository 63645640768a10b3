import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { DEMO } from "../api/defaults.js";
import { UsageError } from "../api/errors.js";
import { type Client, ClientError, createClient } from "../client/index.js";
import { formatAddress } from "../config/address.js";
import { HttpServer } from "../server/http/server.js";
import { parseCommand } from "./commands.js";
import { createControls } from "./controls.js";
import { DemoCluster } from "./demo-cluster.js";
import { type Home, leaveHome, openHome, saveAddresses } from "./directory.js";
import { InteractiveDemo } from "./interactive.js";
import { Prompt } from "./prompt.js";
import type { Child } from "./replica-process.js";
import * as narration from "./terminal-text.js";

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

/** Runs a cluster on loopback, shows it at work, and lets the user sabotage it until `stop`. */
export async function runDemo({ dir, nodes, port }: DemoOptions, stop: AbortSignal): Promise<void> {
  const over = new AbortController();
  const stopped = stop.aborted ? Promise.resolve() : once(stop, "abort");
  // It binds first, so that the system cannot pick its port for the mesh too.
  const server = new HttpServer();
  const controls = `http://${formatAddress(await server.listen({ host: DEMO.host, port: 0 }))}`;
  let home: Home | undefined;
  let stage: DemoCluster | undefined;
  try {
    home = await openHome(dir, nodes, port);
    stage = new DemoCluster(home, port, controls);
    const show = new InteractiveDemo(stage);
    const steps = async (at: Home): Promise<void> => {
      await introduce(at, show, over.signal);
      server.routes = createControls(show, controls);
      await converse(at, show, over.signal);
    };
    await Promise.race([stopped, steps(home)]);
  } finally {
    over.abort();
    await Promise.all([stage?.stop(), server.close(0)]);
    if (home) leaveHome(home);
  }
  narration.sayStopped(home);
}

/** Waits for the cluster, and makes a first write. */
async function introduce(home: Home, show: InteractiveDemo, over: AbortSignal): Promise<void> {
  const children = show.stage.seats.map(({ child }) => child);
  const began = performance.now();
  narration.sayStarting(home);
  await Promise.all(children.map((child) => child.started));
  if (home.reused) saveAddresses(home);

  const lost = Promise.race(children.map((child) => child.ended)).then((how) => Promise.reject(new Error(how)));
  await Promise.race([lost, Promise.all(children.map((child) => awaitReady(child, over)))]);
  narration.sayReady(children, performance.now() - began);
  narration.sayRoundTrip(await Promise.race([lost, writeAndRead(children, over)]));
  await show.observe();
  over.throwIfAborted();
}

/** Runs the show from the terminal. Resolves when the user quits. */
function converse(home: Home, show: InteractiveDemo, over: AbortSignal): Promise<void> {
  const { stage, story } = show;
  narration.sayWhatToTry(home, stage);
  return new Promise((quit, fail) => {
    const prompt = new Prompt(async (line) => {
      if (over.aborted) return;
      try {
        const command = parseCommand(line, show.names);
        if (command.verb === "quit") quit();
        else if (command.verb === "help") prompt.say(...narration.help(stage));
        else if (command.verb === "status") prompt.say(...narration.table(story.state));
        else await show.perform(command);
      } catch (error) {
        if (error instanceof UsageError) prompt.say(error.message);
        else fail(error);
      }
    }, quit);
    over.addEventListener("abort", () => prompt.close());
    story.onLine = ({ text }) => prompt.say(text);
    stage.onLoss = (seat, how) => {
      story.changed(narration.loss(stage, seat, how));
      prompt.say(...narration.revival(seat));
    };
    show.run(over, () => prompt.show(narration.glance(story.state))).catch(fail);
  });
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
