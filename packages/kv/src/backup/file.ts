import { createHash, randomUUID } from "node:crypto";
import { createReadStream } from "node:fs";
import { type FileHandle, lstat, open, rm } from "node:fs/promises";
import { tryParse } from "@nic/core/internal";
import { z } from "zod";
import { type BackupRecord, backupRecordSchema, count, digest } from "../api/commands.js";
import { codeOf, reasonOf } from "../api/errors.js";
import { fromJson, toJson } from "../api/json.js";
import { cannotCreate, publishFile } from "../config/new-files.js";

// A backup is lines of JSON: a header, the records, a summary, and the SHA-256 of all that.

/** The second format adds leases. The last one is written. */
const FORMATS = [1, 2];
const MAGIC = "nic-kv backup";
/** More than the largest record takes. */
const MAX_LINE_BYTES = 2 * 1024 * 1024;
const NEWLINE = 0x0a;
const RETURN = 0x0d;
const BYTE_ORDER_MARK = Buffer.from("\uFEFF");

const headerSchema = z.object({ file: z.literal(MAGIC), format: count, clusterId: digest.nullish() });
const summarySchema = z.strictObject({ revision: count, stateHash: digest, records: count });
const checksumSchema = z.strictObject({ sha256: digest });

/** The state that a backup's records add up to. */
export type BackupSummary = z.infer<typeof summarySchema>;

/** A backup that has been read to its end. */
export interface Backup extends BackupSummary {
  /** The file's checksum. */
  readonly id: string;
  /** The cluster that it was taken from, if that was known. */
  readonly clusterId: string | null;
}

/** Writes what `fill` appends, under a temporary name until it is whole and on disk. It never replaces a file. */
export async function writeBackup(
  path: string,
  clusterId: string | null,
  fill: (append: (records: readonly BackupRecord[]) => Promise<void>) => Promise<Omit<BackupSummary, "records">>,
): Promise<BackupSummary> {
  const cannot = (cause: unknown): never => {
    throw cannotCreate(path, cause);
  };
  // Better to hear of it now than after the scan.
  if (await lstat(path).catch(() => undefined)) cannot(Object.assign(new Error(), { code: "EEXIST" }));
  const draft = `${path}.${randomUUID().slice(0, 8)}.partial`;
  const file: FileHandle = await open(draft, "wx", 0o600).catch(cannot);
  const hash = createHash("sha256");
  const writeLines = (lines: readonly unknown[]): Promise<void> => {
    const text = lines.map((line) => `${toJson(line)}\n`).join("");
    hash.update(text);
    return file.writeFile(text).catch(cannot);
  };
  try {
    await writeLines([{ file: MAGIC, format: FORMATS.at(-1), clusterId }]);
    let records = 0;
    const { revision, stateHash } = await fill((more) => {
      records += more.length;
      return writeLines(more);
    });
    await writeLines([{ revision, stateHash, records }]);
    await writeLines([{ sha256: hash.copy().digest("hex") }]);
    await file.sync().catch(cannot);
    await file.close().catch(cannot);
    try {
      publishFile(draft, path);
    } catch (error) {
      cannot(error);
    }
    return { revision, stateHash, records };
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

/** Reads a whole backup, and throws unless it is complete and unchanged. */
export async function verifyBackup(path: string): Promise<Backup> {
  const records = readBackup(path);
  for (;;) {
    const step = await records.next();
    if (step.done) return step.value;
  }
}

/** A backup's records in order. Whether they can be believed shows only at the end. */
export async function* readBackup(path: string): AsyncGenerator<BackupRecord, Backup> {
  const hash = createHash("sha256");
  let header: z.infer<typeof headerSchema> | undefined;
  let summary: BackupSummary | undefined;
  let id: string | undefined;
  let records = 0;
  let number = 0;
  try {
    for await (const line of linesOf(path)) {
      number++;
      if (line.length === 0) continue;
      const content = fromJson(line.toString());
      const damaged = (): Error => new Error(`is damaged or cut short at line ${number}.`);
      if (!header) {
        header = tryParse(headerSchema, content);
        if (!header) throw new Error(describeStart(line));
        if (!FORMATS.includes(header.format)) {
          throw new Error(`has format ${header.format}. This release reads ${FORMATS.join(" and ")}.`);
        }
      } else if (summary) {
        if (id !== undefined) throw damaged();
        id = tryParse(checksumSchema, content)?.sha256;
        if (id === undefined) throw damaged();
        if (id !== hash.copy().digest("hex")) throw new Error("is damaged: its checksum does not match.");
      } else {
        const record = tryParse(backupRecordSchema, content);
        if (record) {
          if (header.format === 1 && "lease" in record) throw damaged();
          records++;
          yield record;
        } else {
          summary = tryParse(summarySchema, content);
          if (summary?.records !== records) throw damaged();
        }
      }
      hash.update(line).update("\n");
    }
    if (!header || !summary || id === undefined) throw new Error(header ? "is cut short." : "is empty.");
    return { ...summary, id, clusterId: header.clusterId ?? null };
  } catch (error) {
    const reason = codeOf(error) === undefined ? reasonOf(error) : `cannot be read: ${reasonOf(error)}.`;
    throw new Error(`The file ${path} ${reason}`, { cause: error });
  }
}

/** Why a file that starts with `line` cannot be read. */
function describeStart(line: Buffer): string {
  const magicInUtf16 = [...MAGIC].join("\0");
  if (line.includes(magicInUtf16)) return "was saved again as UTF-16. Use the original, or convert it to UTF-8.";
  if (line.includes(MAGIC) && line.includes("}\r{"))
    return "has had its line ends changed to CR. Change them back to LF.";
  return "is not a backup of nic-kv, or was changed after it was written.";
}

/**
 * Each line, without what an editor or a transfer as text may change: its end, and a byte-order mark before the first.
 * JSON escapes every CR and LF in a key, so no content is lost with them.
 */
async function* linesOf(path: string): AsyncGenerator<Buffer> {
  let isFirst = true;
  for await (const line of splitAtNewlines(path)) {
    const start = isFirst && line.indexOf(BYTE_ORDER_MARK) === 0 ? BYTE_ORDER_MARK.length : 0;
    let end = line.length;
    while (line[end - 1] === RETURN) end--;
    isFirst = false;
    yield line.subarray(start, end);
  }
}

/** A line that is too long is an error, so a file without line ends cannot fill the memory. */
async function* splitAtNewlines(path: string): AsyncGenerator<Buffer> {
  let rest: Buffer = Buffer.alloc(0);
  for await (const chunk of createReadStream(path, { highWaterMark: 1024 * 1024 })) {
    rest = Buffer.concat([rest, chunk]);
    for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE)) {
      yield rest.subarray(0, end);
      rest = rest.subarray(end + 1);
    }
    if (rest.length > MAX_LINE_BYTES) break;
  }
  if (rest.length > 0) yield rest;
  if (rest.length > MAX_LINE_BYTES) throw new Error("is damaged: it has a line that is too long.");
}
