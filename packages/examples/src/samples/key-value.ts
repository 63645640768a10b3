// A replicated key-value store with no leader and no log: each write is one initiation. Start it once for each member.
//
// While fewer than a third of the members are faulty and messages take under `maxDelayMs`, all correct members end
// with the same contents. It promises no more. Nothing is stored on disk, a member that is late or restarts misses
// writes for good, a read may be stale, and any member may overwrite any key. For a store to rely on, see @nic/kv.
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { createNode, interactiveConsistency, quorumsOf, systemClock, type Value } from "@nic/core";
import { createMesh, generateIdentity, identityFromSecretKey } from "@nic/transport-ws";

const USAGE = "Usage: key-value.js init FOLDER [HOST:PORT ...], and then key-value.js FOLDER/m1.json for each member";
const HELP = "Type set KEY VALUE, del KEY, get KEY or list. A key has up to 64 characters, and a value up to 200.";
const LOOPBACK = [7601, 7602, 7603, 7604].map((port) => `127.0.0.1:${port}`);
const MAX_KEYS = 10_000;

/** The subject of an initiation is the line that was typed. A faulty member can send any value in its place. */
function parseWrite(subject: Value): { key: string; value: string | undefined } | undefined {
  if (typeof subject !== "string" || /\p{Cc}/u.test(subject)) return undefined;
  const [, key, value] = /^set (\S{1,64}) (.{1,200})$/u.exec(subject) ?? /^del (\S{1,64})$/u.exec(subject) ?? [];
  return key === undefined ? undefined : { key, value };
}

/** Writes one file for each member, with its own secret key and everyone's address and public key. */
function init(folder: string, addresses: string[]): void {
  const all = addresses.map((address, i) => ({ name: `m${i + 1}`, address, ...generateIdentity() }));
  const members = all.map(({ name, address, publicKey }) => ({ name, address, publicKey }));
  mkdirSync(folder, { recursive: true });
  for (const { name, secretKey } of all) {
    const file = join(folder, `${name}.json`);
    writeFileSync(file, JSON.stringify({ secretKey, members, maxDelayMs: 200 }, null, 2), { mode: 0o600, flag: "wx" });
    console.log(`Wrote ${file}`);
  }
}

async function serve(file: string): Promise<void> {
  const { secretKey, members, maxDelayMs } = JSON.parse(readFileSync(file, "utf8"));
  const identity = identityFromSecretKey(secretKey);
  const mesh = await createMesh({ cluster: "key-value", members, identity, maxDelayMs });
  const { f, quorum } = quorumsOf(mesh.members.length);
  // A deleted key keeps its entry, so that an older write which is delivered later cannot bring it back.
  const store = new Map<string, { value: string | undefined; version: number; id: string }>();

  const node = createNode({
    clock: systemClock(),
    transport: mesh,
    maxDelayMs,
    maxSubjectBytes: 2048,
    accept({ subject }) {
      const write = parseWrite(subject);
      return write !== undefined && (store.has(write.key) || store.size < MAX_KEYS);
    },
    // Each member puts in the version of the key that it holds, and the decision is the list of all their inputs.
    protocol: interactiveConsistency({ maxValueBytes: 16 }),
    input: ({ subject }) => store.get(parseWrite(subject)?.key ?? "")?.version ?? 0,
  });

  // Members deliver concurrent writes in different orders. So the version is computed from the decision alone, the
  // highest version wins, and the decision's id breaks a tie.
  node.on("decision", ({ id, initiator, subject, value: inputs }) => {
    const write = parseWrite(subject);
    if (write === undefined) return;
    const versionAt = (name: string) => (Number.isSafeInteger(inputs[name]) ? Number(inputs[name]) : 0);
    // Faulty members cannot inflate the (f+1)th highest. The writer may be one write ahead of the others.
    const vouched = mesh.members.map(versionAt).sort((a, b) => b - a)[f] ?? 0;
    const version = vouched + (versionAt(initiator) > vouched ? 2 : 1);
    const held = store.get(write.key);
    const wins = held === undefined || version > held.version || (version === held.version && id > held.id);
    if (wins) store.set(write.key, { value: write.value, version, id });
    console.log(`${initiator}: ${subject}${wins ? "" : " (lost to a concurrent write)"}`);
  });

  async function run(line: string): Promise<void> {
    const [, key] = /^get (\S+)$/.exec(line) ?? [];
    if (key !== undefined) console.log(store.get(key)?.value ?? "(no such key)");
    else if (line === "list") {
      const keys = [...store.keys()].sort();
      console.log(JSON.stringify(Object.fromEntries(keys.map((each) => [each, store.get(each)?.value]))));
    } else if (parseWrite(line)) await node.initiate(line).catch((error) => console.log(`Failed: ${error.message}`));
    else if (line !== "") console.log(HELP);
  }

  console.log(`${mesh.self} is waiting until ${quorum} of the ${mesh.members.length} members run.`);
  await node.ready();
  console.log(`Ready. ${HELP}`);
  for await (const line of createInterface({ input: process.stdin })) await run(line.trim());
  node.close();
  await mesh.close();
}

const [first, folder, ...addresses] = process.argv.slice(2);
try {
  if (first === "init" && folder !== undefined) init(folder, addresses.length > 0 ? addresses : LOOPBACK);
  else if (first?.endsWith(".json") && folder === undefined) await serve(first);
  else throw new Error(USAGE);
} catch (error) {
  // The message of a SyntaxError quotes the file, which holds a secret key.
  console.error(error instanceof SyntaxError ? `${first} is not JSON.` : (error as Error).message);
  process.exitCode = 1;
}
