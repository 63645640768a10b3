// A user's program, which a test compiles and runs. Each `@ts-expect-error` would be an error itself if a type were `any`.
import { type Client, type Entry, type GetOptions, type JsonValue, type Kv, type OpenOptions, openKv } from "@nic/kv";
import { createClient, type Page, type PutOptions, type ValueFormat } from "@nic/kv/client";

interface Config {
  colour: string;
}

type Same<A, B> = 0 extends 1 & A ? never : [A, B] extends [B, A] ? true : never;
const typeOf = <A>(_value: A) => ({ is: <B>(_proof: Same<A, B>) => {} });

export async function types(kv: Kv, config: Config, as: ValueFormat, options: GetOptions, ttl: PutOptions) {
  await kv.put("k", config, { as: "json" });
  await kv.put("k", "text", ttl);
  // @ts-expect-error An object needs `as: "json"`.
  await kv.put("k", config);
  // @ts-expect-error There is no such format.
  await kv.get("k", { as: "xml" });
  typeOf(await kv.get("k")).is<Entry | undefined>(true);
  typeOf(await kv.get("k", options)).is<Entry | undefined>(true);
  typeOf((await kv.get("k", { consistency: "local" }))?.value).is<Uint8Array | undefined>(true);
  typeOf((await kv.get("k", { as: "text" }))?.value).is<string | undefined>(true);
  typeOf((await kv.get("k", { as: "json" }))?.value).is<JsonValue | undefined>(true);
  typeOf((await kv.get<Config>("k", { as: "json" }))?.value).is<Config | undefined>(true);
  typeOf((await kv.get("k", { as }))?.value).is<JsonValue | Uint8Array | undefined>(true);
  typeOf(await kv.list({ prefix: "k" })).is<Page>(true);
  typeOf(await kv.list({ as: "text" })).is<Page<string>>(true);
  // @ts-expect-error A list of keys has no values.
  (await kv.list({ keysOnly: true })).items[0]?.value;
  for await (const change of kv.watch<Config>({ as: "json" })) {
    if (change.type === "put") typeOf(change.value).is<Config>(true);
    // @ts-expect-error A deletion has no value.
    else change.value;
  }
  const { results } = await kv.txn({ success: [{ op: "delete-prefix", prefix: "k" }] });
  if (results[0]?.op === "delete-prefix") typeOf(results[0].deleted).is<number>(true);
}

/** What the first release's callers could write. */
export async function released(): Promise<() => void> {
  using client: Client = createClient({ endpoints: ["127.0.0.1:1"] });
  const { results } = await client.txn({ success: [{ op: "get", key: "k" }] });
  typeOf(results.map(({ key }) => key)).is<string[]>(true);
  typeOf<Awaited<ReturnType<Client["get"]>>>(undefined).is<Entry | undefined>(true);
  return (): void => client.close();
}

const options: OpenOptions = { data: process.argv[2] ?? "" };
{
  await using kv = await openKv(options);
  await kv.put("k", "kept");
}
await using again = await openKv(options);
console.log((await again.get("k", { as: "text" }))?.value);
