import { createReadStream } from "node:fs";
import { parseWithIssues } from "@nic/core/internal";
import type { z } from "zod";
import { isRecord } from "../options/fields.js";
import { quote } from "../quote.js";
import { CHAINED_FORMAT } from "./bounds.js";
import { type ChainedCluster, chainedSchema } from "./chained-cluster.js";
import { clusterSchema } from "./cluster.js";
import { reasonOf } from "./errors.js";
import { formatPath, parseJson } from "./json.js";
import { decodeText, readUpTo } from "./text-file.js";

/** A handover takes about 2 KiB here, and up to 43 KiB more for client keys. */
const MAX_CLUSTER_FILE_BYTES = 32 * 1024 * 1024;

/** Reads a cluster file of any epoch, without verifying its chain. An error names the file, the field and the reason. */
export async function readClusterFile(path: string): Promise<ChainedCluster> {
  try {
    const bytes = await readUpTo(createReadStream(path, { end: MAX_CLUSTER_FILE_BYTES }), MAX_CLUSTER_FILE_BYTES);
    return parseCluster(parseJson(decodeText(bytes), "with comments"));
  } catch (error) {
    throw new Error(`The cluster file ${path} ${reasonOf(error)}`, { cause: error });
  }
}

/** The same for the file's JSON. An error reads on from the name of the file. */
export function parseCluster(json: unknown): ChainedCluster {
  const isChained = isRecord(json) && json.format === CHAINED_FORMAT;
  const parsed = parseWithIssues<ChainedCluster>(isChained ? chainedSchema : clusterSchema, json);
  if ("data" in parsed) return parsed.data;
  throw new Error(describe(parsed.issues));
}

function describe(issues: readonly z.core.$ZodIssue[]): string {
  // Another format explains unknown fields, and a misspelt field explains a missing one.
  const issue =
    issues.find(({ path, input }) => path[0] === "format" && input !== undefined) ??
    issues.find(({ code }) => code === "unrecognized_keys") ??
    issues[0];
  if (issue?.code === "unrecognized_keys") {
    return `has an unknown field, ${quote(formatPath([...issue.path, ...issue.keys.slice(0, 1)]))}.`;
  }
  if (!issue?.path.length) return `${issue?.message}.`;
  const field = formatPath(issue.path);
  if (issue.code !== "custom" && issue.input === undefined) return `lacks the field ${field}.`;
  return `is wrong: ${field} ${issue.message}.`;
}
