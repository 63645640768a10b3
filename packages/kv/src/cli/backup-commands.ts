import type { Command } from "commander";
import { type BackupSummary, verifyBackup, writeBackup } from "../backup/file.js";
import { restoreBackup } from "../backup/restore.js";
import { scanStore } from "../backup/scan.js";
import { print, printNotice } from "../output/terminal.js";
import * as parse from "./arguments.js";
import { addConnected, type ConnectionOptions, withSession } from "./connection.js";
import { abortOn } from "./stop-signal.js";

const PROGRESS_MS = 5000;

/** Adds `backup` and `restore`. */
export function addBackupCommands(program: Command): void {
  addConnected(program, "backup", "copy a running cluster's keys, as of one revision, into a file")
    .argument("<FILE>", "the file to create", parse.path)
    .action(backup);

  addConnected(program, "restore", "load a backup into a running cluster that has never been written")
    .argument("<FILE>", "the backup", parse.path)
    .option("--check", "only check the file, and ask no cluster")
    .action(restore);
}

function backup(path: string, flags: ConnectionOptions): Promise<void> {
  // Ending by an error, and not by the signal itself, removes the partial file.
  const stop = abortOn("SIGINT", "SIGTERM");
  return withSession(flags, async (session) => {
    stop.addEventListener("abort", () => session.close());
    const report = reporter();
    let copied = 0;
    const summary = await writeBackup(path, session.trust.cluster?.signatures.clusterId ?? null, (append) =>
      scanStore(session, (records) => {
        copied += records.length;
        report(`Copied ${copied} records.`);
        return append(records);
      }),
    ).catch((error: unknown) => {
      throw stop.aborted ? new Error("The backup was stopped, and left no file.") : error;
    });
    printSummary("saved", summary, flags);
  });
}

async function restore(path: string, flags: ConnectionOptions & { readonly check?: true }): Promise<void> {
  if (flags.check) return printSummary("checked", await verifyBackup(path), flags);
  const report = reporter();
  await withSession(flags, async (session) => {
    const restored = await restoreBackup(session, path, (loaded, total) =>
      report(`Loaded ${loaded} of ${total} records.`),
    );
    printSummary("restored", restored, flags);
  });
}

function printSummary(
  verb: string,
  { revision, stateHash, records }: BackupSummary,
  { json }: ConnectionOptions,
): void {
  print(
    json ? JSON.stringify({ revision, stateHash, records }) : `${verb} revision ${revision}, state hash ${stateHash}`,
  );
}

/** Writes a line to standard error, unless it has just done so or has only just begun. */
function reporter(): (line: string) => void {
  let last = performance.now();
  return (line) => {
    if (performance.now() - last < PROGRESS_MS) return;
    last = performance.now();
    printNotice(line);
  };
}
