import { systemClock } from "@nic/core";
import { parseCluster, parseJson } from "@nic/transport-ws/internal";
import { z } from "zod";
import { reasonOf } from "../api/errors.js";
import { type ClusterIdentity, isPublicKey } from "../api/signatures.js";
import type { Cluster } from "../config/cluster.js";
import type { ClientOptions } from "./api.js";
import { checked, orInvalid } from "./checked.js";
import { type Trust, trustIn } from "./endpoint.js";
import { ClientError } from "./errors.js";
import { ENDPOINT_FORM, httpLink, nameOf, parseEndpoint } from "./link.js";
import { Session } from "./session.js";

const MAX_ENDPOINTS = 100;

// Strict, because a misspelt `cluster` would make a client that believes anybody.
const optionsSchema = z.strictObject({
  endpoints: z
    .array(z.union([z.string(), z.instanceof(URL)]))
    .min(1)
    .max(MAX_ENDPOINTS),
  cluster: z.unknown().optional(),
  key: z.string().optional(),
  token: z
    .string()
    .trim()
    .regex(/^[!-~]+$/)
    .optional(),
  ca: z.string().optional(),
  timeoutMs: z.number().positive().optional(),
});

// Only what a client needs, so that a file from a later release still works.
const identitySchema = z.object({
  cluster: z.string(),
  members: z
    .array(
      z.object({
        name: z.string(),
        publicKey: z.string().trim().toLowerCase().refine(isPublicKey, "It is not a public key"),
      }),
    )
    .min(1)
    .refine(
      (members) => new Set(members.flatMap(({ name, publicKey }) => [name, publicKey])).size === 2 * members.length,
      "A name or a key stands twice",
    ),
});

/** What only the commands ask of a session. */
export interface ConnectExtras {
  /** A cluster file that has been read, in place of the option `cluster`. */
  readonly file?: Cluster | undefined;
  /** The session is only for `members`. The chain proves itself, so one endpoint will do. */
  readonly onlyMembers?: boolean | undefined;
}

/** Checks the options, and makes a session over HTTP. It opens no connection yet. */
export function connect(options: ClientOptions, { file, onlyMembers }: ConnectExtras = {}): Session {
  const { endpoints, cluster, key, token, ca, timeoutMs } = checked(optionsSchema, options, "options");
  const names = endpoints.map((endpoint) => {
    const url = parseEndpoint(String(endpoint));
    if (url) return nameOf(url);
    throw new ClientError("invalid", `Each endpoint must be ${ENDPOINT_FORM}.`);
  });
  const links = [...new Set(names)].map((name) => httpLink(new URL(name), token, ca));

  const trust = file ? trustInFile(file, key, file) : trustOf(cluster, key);
  if (links.length < trust.needed && !onlyMembers) {
    const advice = `so give at least as many endpoints, and best all ${trust.cluster?.chain.voters.keys.size}`;
    throw new ClientError("invalid", `An answer needs the signatures of ${trust.needed} replicas, ${advice}.`);
  }
  return new Session({ links, trust, clock: systemClock(), timeoutMs });
}

/** Whom a client believes, from its options `cluster` and `key`. */
export function trustOf(cluster: unknown, key: string | undefined): Trust {
  if (cluster === undefined && key !== undefined) {
    throw new ClientError("invalid", "A key needs the cluster file too, because a signature names its cluster.");
  }
  if (cluster === undefined) return trustIn(undefined, undefined);
  const json = typeof cluster === "string" ? parseText(cluster) : cluster;
  const file = wholeFileIn(json);
  return trustInFile(file ?? json, key, file);
}

function trustInFile(founding: unknown, key: string | undefined, file: Cluster | undefined): Trust {
  const founders: ClusterIdentity = checked(identitySchema, founding, "cluster");
  return orInvalid("", () => trustIn(founders, key, file));
}

/** Of a file of epoch 0, the names and keys are enough. The `members` of a later one are not the founders. */
function wholeFileIn(json: unknown): Cluster | undefined {
  try {
    return parseCluster(json);
  } catch (error) {
    const isLater = typeof json === "object" && json !== null && ("founding" in json || "chain" in json);
    if (isLater) throw new ClientError("invalid", `The cluster ${reasonOf(error)}`);
    return undefined;
  }
}

function parseText(text: string): unknown {
  if (!text.includes("{")) throw new ClientError("invalid", "The cluster must be the file's JSON, and not its path.");
  try {
    return parseJson(text.replace(/^\uFEFF/, "").trimEnd(), "with comments");
  } catch (error) {
    throw new ClientError("invalid", `The cluster ${reasonOf(error)}`);
  }
}
