import { isAbsolute, relative, resolve } from "node:path";
import { quorumsOf } from "@nic/core";
import { DEMO } from "../api/defaults.js";
import { formatAddress } from "../config/address.js";
import { shortHash } from "../dashboard/browser/format.js";
import { describeProposer } from "../dashboard/browser/proposer-text.js";
import { columns, print } from "../output/terminal.js";
import { BACKGROUND_KEYS } from "./background-writer.js";
import { type DemoState, FAST_PACE, faultsOnOffer } from "./browser/wire.js";
import type { DemoCluster } from "./demo-cluster.js";
import type { DemoReplica } from "./demo-replica.js";
import { type DemoFiles, votersIn } from "./directory.js";
import type { ReplicaProcess } from "./replica-process.js";

/** A write at one replica and its read at another. */
export interface RoundTrip {
  readonly key: string;
  readonly written: {
    readonly at: ReplicaProcess;
    readonly value: string;
    readonly revision: number;
    readonly ms: number;
  };
  readonly read: {
    readonly at: ReplicaProcess;
    readonly value: string;
    readonly revision: number;
    readonly ms: number;
  };
}

export function sayStarting({ cluster, reused, modeChanged, directory }: DemoFiles): void {
  const { n, f, quorum } = quorumsOf(votersIn(cluster).length);
  const tolerance = f > 0 ? `any ${f} may crash or lie` : "none may fail; it takes 4 to survive one";
  const mode = (cluster.later?.shown ?? cluster).fastPath
    ? "One replica proposes the blocks, and the others replace it if it fails."
    : "There is no leader.";
  print(
    `Starting ${n === 1 ? "1 replica" : `${n} replicas`}${reused ? ` on the data in ${directory}` : ""}.`,
    ...(modeChanged
      ? [
          `The last run had the fast path ${cluster.fastPath ? "off" : "on"}. This one turns it ${cluster.fastPath ? "on" : "off"}.`,
        ]
      : []),
    `${mode} A write needs ${quorum} of ${n}, so ${tolerance}.`,
    "",
  );
}

export function sayReady(children: readonly ReplicaProcess[], ms: number): void {
  const rows = children.map(({ name, endpoint, pid }) => [name, endpoint, String(pid)]);
  print(
    ...columns([["REPLICA", "ENDPOINT", "PID"], ...rows], "  "),
    "",
    `Ready after ${(ms / 1000).toFixed(1)} s.`,
    "",
  );
}

export function sayRoundTrip({ key, written, read }: RoundTrip): void {
  const row = (verb: string, { at, value, revision, ms }: RoundTrip["read"]): string[] => [
    `${verb} ${at.name}`,
    `${key} = ${JSON.stringify(value)}`,
    `revision ${revision}`,
    `${Math.round(ms)} ms`,
  ];
  print(...columns([row("wrote at", written), row("read  at", read)], "  "), "");
}

export function sayWhatToTry(files: DemoFiles, cluster: DemoCluster): void {
  const [first, second = first, third = second] = cluster.replicas.map(({ child }) => child);
  if (!first || !second || !third) return;
  const run = (words: string, at: ReplicaProcess): string =>
    `  ${program()} ${words}${at.options.http.port === DEMO.port ? "" : ` --endpoint ${at.endpoint}`}`;

  print(
    "Use it from another terminal, in this directory:",
    "",
    run("put colour blue", first),
    run("get colour", second),
    `  curl -X PUT -d green ${third.endpoint}/v1/kv/colour`,
    run("status", first),
    "",
    `Data and logs are in ${files.directory}${files.temporary ? " until the demo ends" : ""}.`,
    "",
    `The demo keeps writing to the keys under ${BACKGROUND_KEYS.prefix}.`,
    "Try to stop those writes, or to make the replicas disagree:",
    "",
    `  Open ${first.endpoint} in a browser, or type one of these here`,
    `  ${[...faultsOnOffer(cluster.fastPath), "restart", "replace", "undo", "status", "help"].join(" | ")}`,
    ...(cluster.fastPath ? ["  To see the proposer replaced: kill proposer | lie proposer | censor"] : []),
    "",
    "Press Ctrl-C to stop.",
    "",
  );
}

export function help({ replicas, fastPath }: DemoCluster): string[] {
  const name = replicas.at(-1)?.name;
  const rows = [
    [`kill ${name}`, "end its process with SIGKILL"],
    [`freeze ${name}`, "stop its process with SIGSTOP"],
    [`partition ${name}`, "cut it off; those that are cut off still reach each other"],
    [`jump ${name}`, "set its wall clock an hour ahead"],
    [`fast ${name}`, `run its timers ${FAST_PACE} times too fast`],
    [`lie ${name}`, "make it tell each peer something else, and forge votes"],
    ...(fastPath
      ? [
          ["censor", "make the proposer leave out the writes that the others took"],
          ["kill proposer", "the word proposer can stand for a name in any command"],
        ]
      : []),
    [`restart ${name}`, "start it again, killing it first if it runs"],
    [`replace ${name}`, "put a new replica in its place, while writes go on; with no name, the liar"],
    ["undo, heal", `take back everything, or some: undo ${name}, undo lie, undo lie ${name}`],
    ["status", "show each replica's revision and state hash"],
    ["trickle", "pause or resume the trickle of writes"],
    ["quit", "stop, like Ctrl-C"],
  ];
  return [...columns(rows, "  "), "Name several replicas, or none to let the demo pick. k 1 is short for kill n1."];
}

/** The answer to `status`. */
export function table({ replicas, verdict, fastPath, proposer, epoch }: DemoState): string[] {
  const rows = replicas.map(({ name, role, condition, revision, stateHash, caught }) => [
    name,
    condition.text,
    String(revision ?? "-"),
    shortHash(stateHash),
    String(caught),
    role,
  ]);
  return [
    ...columns([["REPLICA", "STATE", "REVISION", "STATE HASH", "LIES CAUGHT", "ROLE"], ...rows], "  "),
    ...(epoch > 0 ? [`The cluster is in epoch ${epoch}.`] : []),
    ...(fastPath ? [describeProposer(proposer)] : []),
    verdict.text,
  ];
}

/** The live lines above the prompt. */
export function statusLines({ replicas, verdict, written, proposer }: DemoState): string[] {
  const hashes = replicas.map(
    ({ name, answers, stateHash }) => `${name} ${answers ? shortHash(stateHash) : "--------"}`,
  );
  return [verdict.text, `${written} written.${proposer ? ` Proposer: ${proposer}.` : ""} Hashes: ${hashes.join("  ")}`];
}

/** What it means that a process has ended without the demo's doing. */
export function loss({ working, quorums: { n, quorum } }: DemoCluster, { name }: DemoReplica, how: string): string {
  const effect = working.length >= quorum ? "writes go on" : `writes need ${quorum}, and wait until there are`;
  return `${how} Without ${name}, ${working.length} of ${n} are sound: ${effect}.`;
}

export function restartAdvice({ name, child: { options } }: DemoReplica): string[] {
  const files = `--cluster ${quote(options.clusterPath)} --key ${quote(options.keyPath)} --data ${quote(options.dataPath)}`;
  return [
    `To bring it back, type restart ${name}, or run it yourself:`,
    "",
    `  ${program()} serve ${files} --http ${formatAddress(options.http)}`,
    "",
  ];
}

export function sayStopped({ directory, temporary }: DemoFiles): void {
  print("", temporary ? "Stopped, and removed the data." : `Stopped. The data stays in ${directory}.`);
}

/** How to start this same program from the current directory, where `nic-kv` may not be on the path. */
function program(): string {
  const script = resolve(process.argv[1] ?? "");
  const near = relative(process.cwd(), script);
  return `node ${quote(near.startsWith("..") || isAbsolute(near) ? script : near)}`;
}

function quote(word: string): string {
  return /^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`;
}
