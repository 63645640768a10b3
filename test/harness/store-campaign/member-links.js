import { answerContent, digestOfCall, parseCall } from "../../../packages/kv/src/api/calls.js";
import { digestOf } from "../../../packages/kv/src/api/commands.js";
import { toJson } from "../../../packages/kv/src/api/json.js";
import { reportMembers } from "../../../packages/kv/src/api/members.js";
import { SignedCallHandler } from "../../../packages/kv/src/store/signed-call-handler.js";
import { D } from "../replica/cluster.js";
import { hostsOf } from "./changing-stores.js";
import { isExpected } from "./clients.js";
import { signatures, signerOf } from "./signatures.js";

const STATUS_OF = { unauthorized: 401, "ticket-needed": 401, denied: 403, stale: 409, OUTCOME_UNKNOWN: 504 };

/** A client's links to all hosts. Correct ones run the real handler of signed calls, and the faulty ones lie as one. */
export function linksTo(cluster, random) {
  const { sim, correct } = cluster;
  const sleep = (ms) => new Promise((resolve) => sim.after(ms, resolve));

  async function travel(host, signal, serve) {
    await sleep(random.between(0, random.chance(0.05) ? 5 * D : 5));
    if (!cluster.replicas[host] || (correct.includes(host) && !cluster.stores[host]))
      return { sent: false, reason: "connection refused" };
    const { promise, resolve } = withResolvers();
    const giveUp = () => resolve({ sent: true, reason: "no answer in time" });
    if (signal.aborted) giveUp();
    signal.addEventListener("abort", giveUp);
    void Promise.resolve(serve()).then((reply) => sim.after(random.between(0, 5), () => resolve(reply)));
    return promise.finally(() => signal.removeEventListener("abort", giveUp));
  }

  return random.shuffle(sim.members).map((host) => {
    const isCorrect = correct.includes(host);
    return {
      name: host,
      call: (body, credential, signal) =>
        travel(host, signal, () =>
          isCorrect ? answer(cluster, host, body, credential, signal) : lie(cluster, host, body, random),
        ),
      members: {
        read: (after, signal) =>
          travel(host, signal, () => {
            const report = reportMembers(cluster.replicas[host].membership, after);
            return { status: 200, text: toJson(isCorrect ? report : doctored(report, random)) };
          }),
      },
      close() {},
    };
  });
}

function withResolvers() {
  let resolve;
  const promise = new Promise((given) => {
    resolve = given;
  });
  return { promise, resolve };
}

async function answer(cluster, host, body, credential, signal) {
  const { checker, stores, hosts, replicas } = cluster;
  const { membership } = replicas[host];
  const { sign } = signerOf(host);
  const client = credential?.split(" ")[0];

  function checkedSign(statement, content) {
    const { role, configuration } = membership.status();
    const { epoch, settings } = configuration;
    const what = `${host} signed an answer in epoch ${epoch}`;
    checker.expect(role === "voter", "M7", `${what}, as a ${role}`);
    checker.expect((content[2] ?? epoch) === epoch, "M8", `${what} for epoch ${content[2]}`);
    const keys = hostsOf(settings.clients);
    checker.expect(keys.length === 0 || keys.includes(client), "access", `${what} for a key that is no client's`);
    return sign(statement, content);
  }

  const own = { store: stores[host], clock: hosts[host].clock, publicKey: host, secret: Buffer.from(host) };
  const handler = new SignedCallHandler({ ...own, signatures, sign: checkedSign });
  const ticket = handler.ticket();
  try {
    return { status: 200, ticket, text: await handler.answer(credential, async () => body, signal) };
  } catch (error) {
    if (!isExpected(error)) cluster.errors.push(error);
    const { code, message: detail } = error;
    const [, role] = /is a (learner|retiree)/.exec(detail) ?? [];
    if (role) cluster.count(`members: calls refused by a ${role}`);
    if (code === "denied") cluster.count("members: calls of a revoked key refused");
    return { status: STATUS_OF[code] ?? 503, ticket, text: JSON.stringify({ code, detail }) };
  }
}

/**
 * All faulty hosts sign the same false answer, at once, under any name that they have had and for any epoch. They also
 * put the writes that they are sent into the log, late.
 */
function lie(cluster, host, body, random) {
  const call = parseCall(Buffer.from(body).toString());
  if (call.op === "write") {
    cluster.sim.after(random.between(0, 20 * D), () => void cluster.replicas[host]?.submit(call).catch(() => {}));
  }
  const answer = falseAnswerTo(call);
  const latest = cluster.configurations.length - 1;
  const epoch = random.pick([latest, latest, latest, latest + 1, random.integer(0, latest)]);
  const members = cluster.configurations.flatMap(({ voters, learner }) => (learner ? [...voters, learner] : voters));
  const member = members.findLast(({ publicKey }) => publicKey === host)?.name ?? host;
  const signIn = (number) =>
    signerOf(host).sign("answer", answerContent(digestOfCall(call), digestOf("answer", answer), number));
  cluster.count("members: false answers signed");
  return { status: 200, text: toJson({ member, answer, signature: signIn(0), epoch, epochSignature: signIn(epoch) }) };
}

function falseAnswerTo({ op, request, from }) {
  if (op === "watch")
    return { kind: "changes", changes: [{ type: "delete", key: "a/0", revision: from }], through: from };
  if (!request?.queries) return { kind: "written", mark: 0, outcomes: [{ kind: "changed", revision: 1e6 }] };
  const entry = { key: "a/1", revision: 1e6, value: new Uint8Array(0) };
  return { kind: "found", findings: request.queries.map(() => ({ kind: "entry", entry })) };
}

/** The chain cut short, or with one bit changed. */
function doctored({ status, handovers }, random) {
  if (random.chance(0.5)) return { status, handovers: handovers.slice(0, random.integer(0, handovers.length)) };
  const flip = (bytes, at = random.integer(0, bytes.length - 1)) =>
    bytes.map((byte, i) => (i === at ? byte ^ 1 : byte));
  return { status, handovers: handovers.map((bytes) => flip(bytes)) };
}
