import { isAbsolute, relative, resolve } from "node:path";
import { quorumsOf } from "@nic/core";
import { formatAddress } from "../config/address.js";
import { DEMO } from "../config/defaults.js";
import { columns, print } from "../terminal.js";
import type { Child } from "./child.js";
import type { Home } from "./home.js";

/** A write at one replica and its read at another. */
export interface RoundTrip {
  readonly key: string;
  readonly written: { readonly at: Child; readonly value: string; readonly revision: number; readonly ms: number };
  readonly read: { readonly at: Child; readonly value: string; readonly revision: number; readonly ms: number };
}

export function sayStarting({ cluster, reused, directory }: Home): void {
  const { n, f, quorum } = quorumsOf(cluster.members.length);
  const tolerance = f > 0 ? `any ${f} may crash or lie` : "none may fail; it takes 4 to survive one";
  print(
    `Starting ${n === 1 ? "1 replica" : `${n} replicas`}${reused ? ` on the data in ${directory}` : ""}.`,
    `There is no leader. A write needs ${quorum} of ${n}, so ${tolerance}.`,
    "",
  );
}

export function sayReady(children: readonly Child[], ms: number): void {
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

export function sayWhatToTry(home: Home, children: readonly Child[]): void {
  const [first, second = first, third = second] = children;
  const last = children.at(-1);
  if (!first || !second || !third || !last) return;
  const run = (words: string, at: Child): string =>
    `  ${program()} ${words}${at.options.http.port === DEMO.port ? "" : ` --endpoint ${at.endpoint}`}`;

  print(
    "Try it from another terminal, in this directory:",
    "",
    run("put colour blue", first),
    run("get colour", second),
    `  curl -X PUT -d green ${third.endpoint}/v1/kv/colour`,
    `  curl ${first.endpoint}/v1/kv/colour`,
    "",
  );
  if (quorumsOf(children.length).f > 0) {
    print(`Then kill ${last.name}, and see that writes go on:`, "", `  kill -9 ${last.pid}`);
    print(run("put colour red", first), run("status", first), "");
  }
  print(
    `Data and logs are in ${home.directory}${home.temporary ? " until the demo ends" : ""}.`,
    "Press Ctrl-C to stop.",
  );
}

export function sayLoss({ options, name }: Child, how: string, left: number): void {
  const { n, quorum } = quorumsOf(options.cluster.members.length);
  const effect = left >= quorum ? "writes go on" : `writes need ${quorum}, and fail until that many run`;
  const files = `--cluster ${quote(options.clusterPath)} --key ${quote(options.keyPath)} --data ${quote(options.dataPath)}`;
  print(
    "",
    `${how} The demo still runs ${left} of ${n}: ${effect}. To bring ${name} back:`,
    "",
    `  ${program()} serve ${files} --http ${formatAddress(options.http)}`,
  );
}

export function sayStopped({ directory, temporary }: Home): void {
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
