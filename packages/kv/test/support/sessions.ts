import { digestOfCall } from "../../src/api/calls.js";
import { digestOf } from "../../src/api/commands.js";
import { fromJson, toJson } from "../../src/api/json.js";
import { clientOn } from "../../src/client/client.js";
import { trustIn } from "../../src/client/endpoint.js";
import { Session } from "../../src/client/session.js";
import { problemOf } from "../../src/server/http/replies.js";
import { SignedCallHandler } from "../../src/store/signed-call-handler.js";
import { IDENTITIES, NAMES } from "./simulated-cluster.js";

export const callIn = (body: Uint8Array) => fromJson(Buffer.from(body).toString());

/** What the member `name` replies to a call, as its HTTP route would. */
export async function replyOf(testCluster, name: string, body: Uint8Array, credential?: string, signal?: AbortSignal) {
  const member = testCluster.members[name];
  if (!member) return { sent: false, reason: "connection refused" };
  const { store, host, clients } = member;
  const { signatures } = testCluster;
  const { sign } = signatures.signer(IDENTITIES[name].secretKey);
  member.signedCalls ??= new SignedCallHandler({
    store,
    clock: host.clock,
    signatures,
    member: name,
    sign,
    clients,
    secret: Buffer.from(name),
  });
  const ticket = member.signedCalls.ticket();
  try {
    return { status: 200, text: await member.signedCalls.answer(credential, async () => body, signal), ticket };
  } catch (error) {
    const problem = problemOf(error);
    if (!problem) throw error;
    return { status: problem.status, text: problem.body, ticket };
  }
}

/** A reply that says `answer`, properly signed by the member `signer` in the name of `member`. */
export function signedReply(testCluster, signer: string, body: Uint8Array, answer, member = signer) {
  const { sign } = testCluster.signatures.signer(IDENTITIES[signer].secretKey);
  const signature = sign("answer", [digestOfCall(callIn(body)), digestOf("answer", answer)]);
  return { status: 200, text: toJson({ member, answer, signature }) };
}

/**
 * The real client in virtual time. `doctor` stands, for the members that it names, between the client and the replica:
 * it gets the call's body and a function that passes it on.
 */
export function connectTo(
  testCluster,
  { key = undefined, doctor = {}, cluster = testCluster.cluster, lagMs = (_name) => 1, ...options } = {},
) {
  const { sim } = testCluster;
  const { timeoutMs } = { timeoutMs: 15_000, ...options };
  const sleep = (ms: number) => new Promise((resolve) => sim.after(ms, () => resolve(undefined)));
  const calls = [];
  const links = NAMES.map((name) => ({
    name,
    call(body, credential, signal) {
      calls.push({ name, body, credential, op: callIn(body).op });
      const pass = (sent = body) => replyOf(testCluster, name, sent, credential, signal);
      const aborted = new Promise((resolve) =>
        signal.addEventListener("abort", () => resolve({ sent: true, reason: "aborted" })),
      );
      return Promise.race([aborted, sleep(lagMs(name)).then(() => (doctor[name] ?? (() => pass()))(body, pass))]);
    },
    close() {},
  }));
  const clock = { now: () => sim.now, schedule: (ms, run) => sim.after(ms, run) };
  const session = new Session({ links, trust: trustIn(cluster, key), clock, timeoutMs });
  return { session, client: clientOn(session), calls };
}

export async function take(changes, count: number) {
  const taken = [];
  for await (const change of changes) if (taken.push(change) === count) break;
  return taken;
}
