import * as z from "zod";
import { ENDPOINT_FORM, type Endpoint, formatEndpoint, isDiallable, parseEndpoint } from "../endpoint.js";
import { verifierOf } from "../keys/index.js";
import { BURST, CHAINED_FORMAT, CLUSTER_FORMATS, FRAME_MODES, MAX_CLIENTS, MAX_DELAY_MS } from "./bounds.js";

/** Traffic grows with the square of this. */
const MAX_MEMBERS = 100;

/** Names become file names and stand in logs, so they keep to what is safe in both. */
const NAME_FORM = "must be 1 to 63 letters, digits, dots, dashes or underscores, and start with a letter or digit";
export const name = z.string(NAME_FORM).regex(/^[a-z0-9][\w.-]{0,62}$/i, NAME_FORM);

export const address = z.string(`must be ${ENDPOINT_FORM}`).transform((text, context) => {
  const parsed = parseEndpoint(text);
  if (parsed && isDiallable(parsed)) return formatEndpoint(parsed);
  context.addIssue(
    parsed ? "must be one that the others can dial; a wildcard belongs in --listen" : `must be ${ENDPOINT_FORM}`,
  );
  return z.NEVER;
});

// The mesh checks the rest when it starts. The shape alone catches a secret key, or one that was copied in part.
const KEY_FORM = 'must be a public key: "nic_public_" and 72 hex digits';
const publicKey = z
  .string(KEY_FORM)
  .trim()
  // The cluster's id, and the list of clients that members compare, are digests of this text.
  .toLowerCase()
  .regex(/^nic_public_[0-9a-f]{72}$/, KEY_FORM);

export const member = z.strictObject(
  { name, address, publicKey },
  "must be an object with a name, an address and a publicKey",
);

type Holder = { readonly name: string; readonly publicKey: string; readonly address?: string | undefined };

/** A list of `item`s in which no name, address or key stands twice. */
export function membersOf<Item extends z.ZodType<Holder>>(item: Item): z.ZodArray<Item> {
  return z
    .array(item, "must be a list of members")
    .min(1, "must list at least one member")
    .max(MAX_MEMBERS, `may list up to ${MAX_MEMBERS} members`)
    .superRefine((all, context) => {
      for (const field of ["name", "address", "publicKey"] as const) {
        // Some file systems would take "A.key" and "a.key" for one file.
        const values = all.map((each) => each[field]?.toLowerCase().replace(/^wss?:\/\//, ""));
        for (const [i, value] of values.entries()) {
          const earlier = all[values.indexOf(value)];
          if (earlier === all[i] || value === undefined) continue;
          context.addIssue({
            code: "custom",
            path: [i, field],
            message: `is already taken by member "${earlier?.name}"`,
          });
        }
      }
    });
}

const client = z.strictObject(
  {
    name,
    publicKey: publicKey.refine(
      (key) => verifierOf(key) !== undefined,
      "fails its checksum; copy it again from where it was made",
    ),
  },
  "must be an object with a name and a publicKey",
);

// An empty list could mean nobody or everybody.
export const clients = z
  .array(client, "must be a list of clients")
  .min(1, "must list at least one client; leave the field out for an open cluster")
  .max(MAX_CLIENTS, `may list up to ${MAX_CLIENTS} clients`);

const SNAPSHOT_FORM = "must be a whole number from 1 up";
const BURST_FORM = `must be a whole number from ${BURST.least} to ${BURST.most}`;
const DELAY_FORM = `must be a whole number from ${MAX_DELAY_MS.least} to ${MAX_DELAY_MS.most}`;

/** The fields that are the same in every epoch. */
export const fixedFields = {
  cluster: name,
  maxDelayMs: z
    .int(DELAY_FORM)
    .min(MAX_DELAY_MS.least, DELAY_FORM)
    .max(MAX_DELAY_MS.most, DELAY_FORM)
    .default(MAX_DELAY_MS.default),
  frames: z.enum(FRAME_MODES, `must be "${FRAME_MODES.join('" or "')}"`).default(FRAME_MODES[0]),
  snapshotBytes: z.int(SNAPSHOT_FORM).min(1, SNAPSHOT_FORM).optional(),
  burst: z.int(BURST_FORM).min(BURST.least, BURST_FORM).max(BURST.most, BURST_FORM).optional(),
};

export const fastPath = z.boolean("must be true or false").optional();

/** Refuses a client that has the name or key of another holder. A member that held a client's key could forge writes. */
export function checkClients(
  { members, clients = [] }: { readonly members: readonly Holder[]; readonly clients?: readonly Holder[] | undefined },
  context: z.RefinementCtx,
): void {
  const all = [...members, ...clients];
  for (const [i, client] of clients.entries()) {
    for (const field of ["name", "publicKey"] as const) {
      const earlier = all.find((other) => other[field].toLowerCase() === client[field].toLowerCase());
      if (earlier === client) continue;
      context.addIssue({
        code: "custom",
        path: ["clients", i, field],
        message: `is already taken by "${earlier?.name}"`,
      });
    }
  }
}

/** What makes a cluster, in the file of epoch 0. Each message reads on from the name of its field. */
export const clusterSchema = z
  .strictObject(
    {
      format: z.literal(
        CLUSTER_FORMATS,
        `must be the number ${CLUSTER_FORMATS.join(", ")} or ${CHAINED_FORMAT}, the only formats that this release reads`,
      ),
      ...fixedFields,
      fastPath,
      members: membersOf(member),
      clients: clients.optional(),
    },
    "must hold a JSON object, which starts with {",
  )
  .superRefine(checkClients);

export type Cluster = z.infer<typeof clusterSchema>;
export type ClusterMember = Cluster["members"][number];

/** The parts of a member's address, which the schema has checked. */
export function addressOf({ address }: ClusterMember): Endpoint {
  return parseEndpoint(address) as Endpoint;
}
