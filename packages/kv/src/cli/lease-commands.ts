import { setTimeout as sleep } from "node:timers/promises";
import type { Command } from "commander";
import type { Query } from "../api/commands.js";
import { PAGE_ITEMS } from "../api/limits.js";
import { isTransient, RETRY_MS } from "../client/coordination/retrying.js";
import { printAndWait, printNotice } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, printResult, withKv, withSession } from "./connection.js";
import { timeToLive } from "./duration.js";
import { Failure } from "./failure.js";
import { abortOn } from "./stop-signal.js";

const RENEWALS_PER_TTL = 3;
/** Also keeps a long time to live within what a timer can hold. */
const MAX_RENEWAL_INTERVAL_MS = 3_600_000;

/** Adds `lease` and its commands. */
export function addLeaseCommands(program: Command): void {
  const lease = program.command("lease").description("manage leases, which delete their keys when they end");
  const addWithId = (name: string, description: string): Command =>
    addConnected(lease, name, description).argument("<ID>", "what lease grant printed", parse.atLeast(1));

  addConnected(lease, "grant", "create a lease, and print its id")
    .argument("<TIME>", "how long it lasts unless it is renewed", timeToLive)
    .action(grant);
  addWithId("renew", "give a lease its whole time again").action(renew);
  addWithId("keep-alive", "renew a lease until Ctrl-C").option("--once", "the same as lease renew").action(keepAlive);
  addWithId("revoke", "end a lease, and delete its keys").action(revoke);
  addWithId("ttl", "print the time that a lease has left")
    .alias("timetolive")
    .option("--keys", "also print its keys")
    .action(inspect);
  addConnected(lease, "list", "print the id of every lease").action(list);
}

function grant(seconds: number, flags: ConnectionOptions): Promise<void> {
  return withKv(flags, async (kv) => {
    const { id, ttl } = await kv.grantLease({ ttl: seconds });
    printResult(flags, { id, ttl }, String(id));
  });
}

function renew(id: number, flags: ConnectionOptions): Promise<void> {
  return withKv(flags, async (kv) => printRenewal(await kv.renewLease(id), flags));
}

/** Once it has renewed the lease, it waits out any outage, because time without a quorum does not count against it. */
function keepAlive(id: number, flags: ConnectionOptions & { readonly once?: true }): Promise<void> {
  if (flags.once) return renew(id, flags);
  const signal = abortOn("SIGINT", "SIGTERM");
  return withKv(flags, async (kv) => {
    let [hasRenewed, isFailing] = [false, false];
    while (!signal.aborted) {
      let dueAt = performance.now();
      try {
        const lease = await kv.renewLease(id, { signal });
        printRenewal(lease, flags);
        dueAt += Math.min((lease.ttl * 1000) / RENEWALS_PER_TTL, MAX_RENEWAL_INTERVAL_MS);
        [hasRenewed, isFailing] = [true, false];
      } catch (error) {
        if (signal.aborted) return;
        if (!hasRenewed || !isTransient(error)) throw error;
        if (!isFailing) printNotice("The lease could not be renewed. Still trying.");
        isFailing = true;
        dueAt = performance.now() + RETRY_MS;
      }
      await sleep(Math.max(0, dueAt - performance.now()), undefined, { signal }).catch(() => undefined);
    }
  });
}

function revoke(id: number, flags: ConnectionOptions): Promise<void> {
  return withKv(flags, async (kv) => {
    const { deleted, revision } = (await kv.revokeLease(id)) ?? noLease(id);
    printResult(flags, { deleted, revision }, `deleted ${deleted}, revision ${revision}`);
  });
}

function inspect(id: number, flags: ConnectionOptions & { readonly keys?: true }): Promise<void> {
  return withKv(flags, async (kv) => {
    const { ttl, timeLeft, keys } = (await kv.inspectLease(id)) ?? noLease(id);
    const summary = `lease ${id} has ${Math.floor(timeLeft)}s left of ${ttl}s`;
    printResult(flags, { id, ttl, timeLeft, keys }, summary, ...(flags.keys ? keys : []));
  });
}

function list(flags: ConnectionOptions): Promise<void> {
  return withSession(flags, async (session) => {
    for (let [after, more] = [0, true]; more; ) {
      const query: Query = { op: "leases", after, limit: PAGE_ITEMS.default };
      const page = await session.query<"leases">(query);
      const lines = page.items.map(({ id, ttl }) => JSON.stringify(flags.json ? { id, ttl } : id));
      more = (await printAndWait(lines)) && page.more && page.items.length > 0;
      after = page.items.at(-1)?.id ?? after;
    }
  });
}

function printRenewal({ id, ttl }: { readonly id: number; readonly ttl: number }, flags: ConnectionOptions): void {
  printResult(flags, { id, ttl }, `lease ${id} renewed for ${ttl}s`);
}

function noLease(id: number): never {
  throw new Failure("no-lease", `There is no lease ${id}. It has expired, was revoked, or was never granted.`);
}
