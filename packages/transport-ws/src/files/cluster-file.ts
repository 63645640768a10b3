import { parseWithIssues } from "@nic/core/internal";
import type { z } from "zod";
import { quote } from "../quote.js";
import { type Cluster, clusterSchema } from "./cluster.js";
import { reasonOf } from "./errors.js";
import { formatPath, parseJson } from "./json.js";
import { readTextFile } from "./text-file.js";

/** Reads a cluster file. An error names the file, the field and the reason. */
export async function readClusterFile(path: string): Promise<Cluster> {
  try {
    const parsed = parseWithIssues(clusterSchema, parseJson(await readTextFile(path), "with comments"));
    if ("data" in parsed) return parsed.data;
    throw new Error(describe(parsed.issues));
  } catch (error) {
    throw new Error(`The cluster file ${path} ${reasonOf(error)}`, { cause: error });
  }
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
