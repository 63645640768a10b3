// Opens a lone member twice, as an application would, and reports what it has changed in the process.
import { createRequire } from "node:module";
import process from "node:process";

const { data, http } = JSON.parse(process.argv[2]);
const globalsNow = () => [console.error, process.stderr.write, globalThis.Request, globalThis.Response];
const listenersNow = () => ["SIGINT", "SIGTERM", "uncaughtException"].map((name) => process.listenerCount(name));
const [globals, listeners] = [globalsNow(), listenersNow()];
const { openKv } = await import("@nic/kv");

const first = await openKv({ data, http });
await first.put("config", { colour: "blue" }, { as: "json" });
await first.put("expiring", "v", { ttl: 600 });
const lock = await first.lock("job", { ttl: 600 });
const watching = first.watch({ prefix: "never" })[Symbol.asyncIterator]().next();
const served = http && (await (await fetch(`${first.endpoint}/v1/status`)).json()).name;
const ports = process.getActiveResourcesInfo?.().filter((name) => name === "TCPServerWrap").length;
await first.close();

const second = await openKv({ data, http });
const { value } = await second.get("config", { as: "json" });
await second[Symbol.asyncDispose]();

const loaded = Object.keys(createRequire(import.meta.url).cache);
console.log(
  JSON.stringify({
    value,
    served,
    ports,
    ended: lock.signal.aborted && (await watching).done,
    untouched: globalsNow().every((each, i) => each === globals[i]) && String(listenersNow()) === String(listeners),
    loaded: ["pino", "prom-client"].filter((name) => loaded.some((path) => path.includes(`/${name}/`))),
  }),
);
