import { fileURLToPath } from "node:url";
import { z } from "zod";
import { checked } from "../client/checked.js";
import { ClientError } from "../client/errors.js";
import { ENDPOINT_FORM, parseEndpoint } from "../client/link.js";
import { ADDRESS_FORM, type Address, MESH_ADDRESS_FORM, parseAddress, parseListenAddress } from "../config/address.js";
import type { LogEntry } from "./api.js";

const PATH_FORM = "It must be a path, or a file: URL";
const path = z.unknown().transform((given, context) => {
  const text = given instanceof URL ? pathOf(given) : given;
  // A file's text may be a secret, and an error would quote it as the path.
  if (typeof text === "string" && /[\0\n]|^\s*(\{|nic_secret_)/.test(text)) {
    context.addIssue("It must be the file's path, and not its text");
  } else if (typeof text === "string" && text !== "") return text;
  else context.addIssue(PATH_FORM);
  return z.NEVER;
});

const address = (parse: (given: unknown) => Address | undefined, form: string) =>
  z.unknown().transform((given, context) => {
    const parsed = parse(given);
    if (!parsed) context.addIssue(`It must be ${form}`);
    return parsed ?? z.NEVER;
  });

const MAX_ENDPOINTS = 100;
const endpoint = z.unknown().transform((given, context) => {
  const parsed = typeof given === "string" || given instanceof URL ? parseEndpoint(String(given)) : undefined;
  if (!parsed) context.addIssue(`It must be ${ENDPOINT_FORM}`);
  return parsed ?? z.NEVER;
});

// Strict, because a misspelt `cluster` would start a cluster of its own.
const optionsSchema = z.strictObject(
  {
    data: path,
    cluster: path.optional(),
    key: path.optional(),
    clientKey: path.optional(),
    timeoutMs: z.number().positive().optional(),
    log: z
      .custom<(entry: LogEntry) => void>((given) => typeof given === "function", "It must be a function")
      .optional(),
    http: address(parseAddress, ADDRESS_FORM).optional(),
    httpCert: path.optional(),
    httpKey: path.optional(),
    tokenFile: path.optional(),
    allowOpen: z.boolean().optional(),
    listen: address(parseListenAddress, MESH_ADDRESS_FORM).optional(),
    tlsCert: path.optional(),
    tlsKey: path.optional(),
    tlsCa: path.optional(),
    join: z.boolean().optional(),
    endpoints: z.array(endpoint, "It must be a list of URLs").max(MAX_ENDPOINTS).optional(),
    voteAtOnce: z.boolean().optional(),
  },
  { error: ({ code }) => (code === "invalid_type" ? 'They must be an object, such as { data: "data" }' : undefined) },
);

/** The options of `openKv`, checked. */
export type Settings = z.infer<typeof optionsSchema>;

/** Each option, and those that would be ignored without it. */
const NEEDED_BY: readonly (readonly [keyof Settings, readonly (keyof Settings)[]])[] = [
  ["cluster", ["key", "join"]],
  ["join", ["endpoints"]],
  ["key", ["cluster"]],
  ["http", ["httpCert", "httpKey", "tokenFile", "allowOpen"]],
];

/** Throws `invalid`, naming the option. */
export function checkOptions(options: unknown): Settings {
  const settings = checked(optionsSchema, options, "options");
  for (const [needed, users] of NEEDED_BY) {
    const user = settings[needed] ? undefined : users.find((name) => settings[name]);
    if (user) throw new ClientError("invalid", `The option ${user} needs the option ${needed} too.`);
  }
  return settings;
}

function pathOf(url: URL): string | undefined {
  try {
    return fileURLToPath(url);
  } catch {
    return undefined;
  }
}
