// A web service with no database beside it: each instance is a member of the store. The instances share their
// configuration, and elect one of themselves to run a periodic job.
import { createServer, type IncomingMessage } from "node:http";
import { json } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { ClientError, openKv, type Term } from "@nic/kv";
import { z } from "zod";

const MAX_BODY_BYTES = 4096;
const configSchema = z.strictObject({
  greeting: z.string().max(200).default("Hello"),
  jobEveryMs: z.int().min(100).max(60_000).default(1000),
});

const [cluster, key, data, port] = process.argv.slice(2);
if (!cluster || !key || !data || !port) {
  console.error("Usage: node web-service.js CLUSTER_FILE KEY_FILE DATA_DIRECTORY PORT");
  process.exit(2);
}

await using kv = await openKv({ cluster, key, data });
const { name } = await kv.status();
const stopping = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stopping.abort());

/** This instance's own copy. It needs no other instance, and may be a moment behind. */
async function readConfig(): Promise<z.infer<typeof configSchema>> {
  const entry = await kv.get("config", { as: "json", consistency: "local" });
  return configSchema.parse(entry?.value ?? {});
}

async function answer(request: IncomingMessage): Promise<[status: number, body: unknown]> {
  switch (`${request.method} ${request.url}`) {
    case "GET /":
      return [200, { message: `${(await readConfig()).greeting} from ${name}` }];
    case "GET /job": {
      const [leader, job] = await Promise.all([kv.leader("job"), kv.get("job", { as: "json" })]);
      return [200, { leader: leader?.value ?? null, lastRun: job?.value ?? null }];
    }
    case "PUT /config": {
      if (!(Number(request.headers["content-length"]) <= MAX_BODY_BYTES)) {
        return [413, { error: `Send a Content-Length of up to ${MAX_BODY_BYTES}.` }];
      }
      const config = configSchema.safeParse(await json(request).catch(() => undefined));
      if (!config.success) return [400, { error: z.prettifyError(config.error) }];
      return [200, { revision: await kv.put("config", config.data, { as: "json" }) }];
    }
    default:
      return [404, { error: "The routes are GET /, GET /job and PUT /config." }];
  }
}

/** Runs the job until the term ends or this instance stops. */
async function lead(term: Term): Promise<void> {
  const signal = AbortSignal.any([term.signal, stopping.signal]);
  for (;;) {
    const last = await kv.get<{ number: number }>("job", { as: "json", signal });
    const run = { number: (last?.value.number ?? 0) + 1, by: name };
    // This process may be stopped right here, for longer than its lease. The condition then keeps its write out.
    const { succeeded } = await kv.txn(
      { compare: [term.condition], success: [{ op: "put", key: "job", value: JSON.stringify(run) }] },
      { signal },
    );
    if (!succeeded) return;
    console.log(`${name} did run ${run.number}`);
    await sleep((await readConfig()).jobEveryMs, undefined, { signal });
  }
}

const server = createServer(async (request, response) => {
  const [status, body] = await answer(request).catch((error: unknown): [number, unknown] => {
    if (error instanceof ClientError) return [error.code === "outcome-unknown" ? 504 : 503, { error: error.message }];
    console.error(error);
    return [500, { error: "An internal error." }];
  });
  response.writeHead(status, { "content-type": "application/json" }).end(`${JSON.stringify(body)}\n`);
}).listen(Number(port), "127.0.0.1", () => console.log(`${name} listens on port ${port}`));

while (!stopping.signal.aborted) {
  try {
    await using term = await kv.elect("job", name, { ttl: 5, signal: stopping.signal });
    console.log(`${name} leads, with token ${term.token}`);
    await lead(term);
  } catch (error) {
    if (stopping.signal.aborted) break;
    // The term is over, or too few instances run. Either way it stands again.
    console.log(`${name} does not lead: ${error instanceof Error ? error.message : error}`);
    await sleep(1000);
  }
}
server.close();
server.closeAllConnections();
