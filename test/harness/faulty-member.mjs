// A faulty member of nic-kv, built from the real parts. It takes the arguments of `serve`, and behaves until it is told
// otherwise at its HTTP address:
//
//   POST /submit/KIND   puts the commands of that kind into the log, and answers with a count of their verdicts
//   POST /mesh/MODE     sets what it does to its messages: `honest`, `lie` or `dissent`
//   GET /v1/status      whether its replica is ready
//   POST /report        how many junk replies it has sent, and how many client lists the cluster has had
//
// It answers any other request, and so every call of a client, with 15 MiB of empty items. Under the prefix /smaller it
// sends 7 MiB, which is below the client's limit on the size of a reply.
import { randomBytes } from "node:crypto";
import { createServer } from "node:http";
import { parseArgs } from "node:util";
import { systemClock } from "@nic/core";
import { createReplica } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { generateIdentity } from "@nic/transport-ws";
import { Signatures } from "../../packages/kv/dist/api/signatures.js";
import { parseAddress } from "../../packages/kv/dist/config/address.js";
import { readClusterFile } from "../../packages/kv/dist/config/cluster-file.js";
import { forgeriesOf } from "../../packages/kv/dist/demo/forged-messages.js";
import { runMember } from "../../packages/kv/dist/server/member.js";
import { createMachine } from "../../packages/kv/dist/state-machine/machine.js";
import { readPolicy } from "../../packages/kv/dist/state-machine/policy.js";
import { dissent } from "./replica/dissent.js";
import { HALTING, requestOf, restoreOf } from "./store-commands.js";

const text = { type: "string" };
const flags = parseArgs({
  allowPositionals: true,
  options: { cluster: text, key: text, data: text, http: text },
}).values;
const cluster = await readClusterFile(flags.cluster);
const mesh = await joinMesh();
let mode = "honest";

/** Only `runMember` knows the settings on which members link. Its own replica is cut off, and ours takes its mesh. */
function joinMesh() {
  const files = { clusterPath: flags.cluster, keyPath: flags.key, dataPath: `${flags.data}-unused` };
  return new Promise((resolve, reject) => {
    const transportOn = (real) => {
      resolve(real);
      return { ...real, send() {}, broadcast() {}, subscribe: () => () => {} };
    };
    const options = { ...files, cluster, http: { host: "127.0.0.1", port: 0 } };
    runMember(options, { stop: new AbortController().signal, transportOn }).catch(reject);
  });
}

// The simulator's dissenter, on real timers. They fire a little late, and a lie that misses its round costs less.
const inject = ({ to, message, delayMs }) => setTimeout(() => mesh.send(to, message), delayMs);
const dissenter = dissent({ intercept: (rule) => rule, inject }, [mesh.self], 0.95 * cluster.maxDelayMs);
mesh.subscribe({ message: (from, message) => mode === "dissent" && dissenter({ from, to: mesh.self, message }) });

function send(to, message) {
  if (mode === "dissent" && dissenter({ from: mesh.self, to, message }) === "drop") return;
  for (const each of mode === "lie" ? forgeriesOf(message, mesh.members.length) : [message]) mesh.send(to, each);
}

function broadcast(message) {
  if (mode === "honest") mesh.broadcast(message);
  else for (const peer of mesh.members.filter((name) => name !== mesh.self)) send(peer, message);
}

const signatures = new Signatures(cluster);
const replica = await createReplica({
  clock: systemClock(),
  transport: { ...mesh, send, broadcast },
  keyring: mesh.keyring,
  storage: await openLmdbStorage(flags.data),
  machine: createMachine({
    members: mesh.members,
    verify: (publicKey, digest, signature) => signatures.verify(publicKey, "write", digest, signature),
  }),
  maxDelayMs: cluster.maxDelayMs,
  fastPath: cluster.fastPath ?? false,
});

const forgedPut = { op: "put", key: "forged", value: Uint8Array.of(1) };
const times = (length, make) => Array.from({ length }, make);

const COMMANDS = {
  throwing: () => [HALTING],
  "junk-restore": () => times(250, () => requestOf([restoreOf(Array(4096).fill(0))])),
  "bad-signatures"() {
    const client = cluster.clients[0].publicKey;
    // A true signature on something else takes the whole check to refuse. Random bytes mostly fail sooner.
    const signature = mesh.keyring.sign(randomBytes(32));
    const request = () => ({ client, nonce: randomBytes(16).toString("hex"), since: 0, writes: [forgedPut] });
    return times(4096, () => ({ op: "write", request: request(), signature }));
  },
  /** Votes, twice each, for a list with a key of its own and for none, in every epoch so far. */
  "stale-votes"() {
    const { epoch } = replica.readLocal(readPolicy);
    const lists = [[generateIdentity().publicKey], []].flatMap((keys) => [keys, keys]);
    return times(epoch + 1, (_, each) => lists.map((keys) => ({ op: "clients", epoch: each, keys }))).flat();
  },
  "unsigned-put": () => [forgedPut],
};

async function submit(kind) {
  await replica.ready();
  const verdictOf = (command) =>
    replica.submit(command).then(
      ({ verdict }) => verdict.kind,
      (error) => error.code,
    );
  const counts = {};
  for (const verdict of await Promise.all(COMMANDS[kind]().map(verdictOf)))
    counts[verdict] = (counts[verdict] ?? 0) + 1;
  return counts;
}

const emptyItems = (mib) => "{},".repeat((mib * 2 ** 20) / 3);
let junkReplies = 0;

function junkReply(mib) {
  junkReplies++;
  return `{"answer":{"kind":"written","mark":0,"outcomes":[${emptyItems(mib)}{}]}}`;
}

const { host, port } = parseAddress(flags.http);
createServer(async ({ url }, response) => {
  const [, route, name] = url.split("/");
  const reply = (body) => response.end(JSON.stringify(body));
  if (route === "submit") reply(await submit(name));
  else if (route === "mesh") {
    mode = name;
    reply({});
  } else if (name === "status") reply({ ready: replica.status().ready });
  else if (route === "report") reply({ junkReplies, epoch: replica.readLocal(readPolicy).epoch });
  else response.end(junkReply(route === "smaller" ? 7 : 15));
}).listen(port, host);
