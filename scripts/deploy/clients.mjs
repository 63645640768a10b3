// Clients of the replicas, each of which serves HTTP only on its own host's loopback.
import assert from "node:assert/strict";
import { once } from "node:events";
import { request } from "node:http";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";

const WRITE_EVERY_MS = 100;
/** Only there to catch a hang. */
const LIMIT_MS = 60_000;

const RELAY = `const net = require("node:net");
  net.createServer((near) => {
    const far = net.connect(7400, "127.0.0.1");
    near.on("error", () => far.destroy()).pipe(far).on("error", () => near.destroy()).pipe(near);
  }).listen(process.argv[1], () => console.log("ready"));`;

/** Reaches a host's replica through a Unix socket, which unlike a port is visible across network namespaces. */
export async function connectTo(host) {
  const socketPath = `${host.directory}/http`;
  await once(host.start(["node", "-e", RELAY, socketPath], { stdio: ["ignore", "pipe", "inherit"] }).stdout, "data");
  const send = (method, path, body) =>
    new Promise((resolve, reject) => {
      const options = { socketPath, method, path, signal: AbortSignal.timeout(LIMIT_MS) };
      const answer = (response) => resolve(text(response).then((text) => ({ status: response.statusCode, text })));
      request(options, answer).on("error", reject).end(body);
    });
  return { name: host.name, send };
}

/** Writes a new key at every replica at a fixed pace, whether or not earlier writes were answered. */
export function startWriting(clients) {
  const writes = [];
  const answers = [];
  const timer = setInterval(() => {
    for (const { name, send } of clients) {
      const write = { host: name, key: `load/${writes.length}`, sentAt: performance.now() };
      writes.push(write);
      const answer = send("PUT", `/v1/kv/${write.key}`, write.key).catch((error) => ({ status: error.message }));
      answers.push(answer.then(({ status }) => Object.assign(write, { status, answeredAt: performance.now() })));
    }
  }, WRITE_EVERY_MS);

  return {
    /** When each write that was sent to `host` after `since` was acknowledged, earliest first. */
    commits: (host, since) =>
      writes
        .filter((write) => write.host === host && write.sentAt > since && write.status === 200)
        .map(({ answeredAt }) => answeredAt)
        .sort((a, b) => a - b),
    stop() {
      clearInterval(timer);
      return Promise.all(answers);
    },
  };
}

export async function until(what, ask) {
  const deadline = performance.now() + LIMIT_MS;
  while (!(await ask())) {
    assert(performance.now() < deadline, `Gave up waiting until ${what}.`);
    await sleep(50);
  }
}
