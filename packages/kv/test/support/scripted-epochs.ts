import { encodeValue, quorumsOf } from "@nic/core";
import { nextConfiguration } from "@nic/replica/membership";
import { createSimulation } from "@nic/sim";
import { generateIdentity } from "@nic/transport-ws";
import { clusterKeyring } from "@nic/transport-ws/keys";
import { isPending, promoted } from "../../../replica/src/membership/configuration.js";
import { signedBytes } from "../../../replica/src/voting/signer.js";
import { answerContent, digestOfCall } from "../../src/api/calls.js";
import { digestOf } from "../../src/api/commands.js";
import { fromJson, toJson } from "../../src/api/json.js";
import { reportMembers } from "../../src/api/members.js";
import { Signatures } from "../../src/api/signatures.js";
import { clientOn } from "../../src/client/client.js";
import { trustOf } from "../../src/client/connect.js";
import { Session } from "../../src/client/session.js";
import { firstConfiguration } from "../../src/config/epochs.js";
import { Problem } from "../../src/server/http/problem.js";

export const KEYS = Object.fromEntries([..."abcdefghxy"].map((name) => [name, generateIdentity()]));
export const memberNamed = (name: string) => ({ name, publicKey: KEYS[name].publicKey, address: `${name}.test:7500` });
export const secretsOf = (names: string) => [...names].map((name) => KEYS[name].secretKey);
export const ok = (body) => ({ status: 200, text: toJson(body) });
export const problem = (code, detail = "No.") => {
  const { status, body } = new Problem(code, detail);
  return { status, text: body };
};
export const DOWN = { sent: false, reason: "connection refused" };
const quorumOf = ({ voters }) => voters.slice(0, quorumsOf(voters.length).quorum).map(({ name }) => name);
export const never = () => new Promise(() => {});

/**
 * A cluster without replicas, in virtual time. Its handovers and answers have real signatures, and the test decides who
 * is in which epoch and says what. Every key has the value `value`.
 */
export function scriptEpochs(founders = "abcd", fields = {}) {
  const sim = createSimulation({ seed: 1 });
  const file = { format: 2, cluster: "scripted", members: [...founders].map(memberNamed), ...fields };
  const signatures = new Signatures(file);
  const epochs = [firstConfiguration(file)];
  const handovers = [];
  const submitted = [];

  /** The handover from `current` to `next`, as the voters named in `signers` commit it. */
  function handoverOf(current, next, signers = quorumOf(current), epoch = current.epoch) {
    const slots = current.voters.map(() => null);
    const block = { slots, change: { next: encodeValue(next), signatures: slots } };
    const statement = { phase: "commit", height: current.epoch + 1, attempt: 0, block };
    const signed = current.voters.map(({ name }) => {
      const keyring = clusterKeyring({ ...file, identity: KEYS[name] });
      return signers.includes(name) ? keyring.sign(signedBytes(keyring.clusterId, statement, epoch)) : null;
    });
    return encodeValue({ ...statement, signatures: signed });
  }

  function enter(next) {
    handovers.push(handoverOf(epochs.at(-1), next));
    epochs.push(next);
  }

  /** What `name` signs in answer to a call, as a voter of `epoch`. */
  function answer(name: string, body, epoch = epochs.length - 1, value = "value") {
    const call = fromJson(Buffer.from(body).toString());
    const entry = { key: "k", revision: 1, value: Buffer.from(value) };
    const findingOf = ({ op }) => (op === "mark" ? { kind: "mark", mark: 0 } : { kind: "entry", entry });
    const written = { kind: "written", mark: 0, outcomes: [{ kind: "changed", revision: value.length }] };
    const said = {
      read: () => ({ kind: "found", findings: call.request.queries.map(findingOf) }),
      write: () => written,
      witness: () => written,
      watch: () => ({ kind: "changes", changes: [{ type: "put", ...entry }], through: 1 }),
      "time-left": () => ({ kind: "time-left", ms: value.length }),
    }[call.op]?.() ?? { kind: "found", findings: [] };
    const content = answerContent(digestOfCall(call), digestOf("answer", said), epoch);
    const signature = signatures.signer(KEYS[name].secretKey).sign("answer", content);
    return ok({ member: name, answer: said, epoch, [epoch === 0 ? "signature" : "epochSignature"]: signature });
  }

  const isVoter = (name: string) => epochs.at(-1).voters.some((voter) => voter.name === name);

  /** What `name` reports, with `more` in its status. */
  function report(name: string, after, more = {}) {
    const status = {
      ...{ configuration: epochs.at(-1), role: isVoter(name) ? "voter" : "retiree", maxVersion: 100 },
      ...{ proposed: [], promotion: null, retiree: null, mayStop: false, ...more },
    };
    return reportMembers({ status: () => status, chain: (from) => handovers.slice(from) }, after);
  }

  const honest = (name: string) => ({
    call: (body) => (isVoter(name) ? answer(name, body) : problem("unavailable")),
    read: (after) => ok(report(name, after)),
    approve(body) {
      const { approvals } = fromJson(Buffer.from(body).toString());
      submitted.push(...approvals);
      return ok({
        configuration: approvals[0].configuration,
        approvedBy: submitted.map(({ voter }) => voter),
        needed: 1,
      });
    },
  });

  /** A client of the endpoints `names`. `scripts` replaces what some of them do, and `asked` lists every request. */
  function connect(names: string, scripts = {}, cluster: unknown = file) {
    const asked = [];
    const links = [...names].map((name) => {
      const send = (route, given, signal) =>
        new Promise((resolve) => {
          asked.push(`${name} ${route}`);
          signal.addEventListener("abort", () => resolve({ sent: true, reason: "no answer in time" }));
          const run = scripts[name]?.[route] ?? honest(name)[route];
          sim.after(scripts[name]?.lagMs ?? 2, () => void Promise.resolve(run(given)).then(resolve));
        });
      return {
        name,
        call: (body, _credential, signal) => send("call", body, signal),
        members: {
          read: (after, signal) => send("read", after, signal),
          approve: (body, signal) => send("approve", body, signal),
        },
        close() {},
      };
    });
    const clock = { now: () => sim.now, schedule: (ms, run) => sim.after(ms, run) };
    const session = new Session({ links, trust: trustOf(cluster ?? undefined, undefined), clock, timeoutMs: 15_000 });
    return { session, client: clientOn(session), count: (request) => asked.filter((each) => each === request).length };
  }

  return {
    ...{ sim, file, epochs, handovers, submitted, handoverOf, enter, answer, report, connect },
    /** Has a change accepted. */
    accept: (change) => enter(nextConfiguration(epochs.at(-1), { ...change, force: true })),
    promote: () => enter(promoted(epochs.at(-1))),
    /** Has each change accepted, and any newcomer promoted. */
    change(...changes) {
      for (const change of changes) {
        this.accept(change);
        if (isPending(epochs.at(-1))) this.promote();
      }
    },
  };
}
