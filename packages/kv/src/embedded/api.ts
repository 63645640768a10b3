import type { Kv } from "../client/api.js";

/** A path, or a `file:` URL. */
export type Path = string | URL;

/** One event of a member's log, with the fields that `nic-kv serve` writes as JSON. */
export interface LogEntry {
  readonly level: "info" | "warn" | "error";
  /** In ISO 8601. */
  readonly time: string;
  readonly member: string;
  readonly event: string;
  readonly msg: string;
  readonly [field: string]: unknown;
}

/** The options of `openKv`. Most are the flags of `nic-kv serve`. */
export interface OpenOptions {
  /** This member's data directory. It is made if need be. */
  readonly data: Path;
  /** The cluster file. Without it and `key`, the member starts as a cluster of one, which opens no port until it is given an address. */
  readonly cluster?: Path | undefined;
  /** This member's key file, which decides who it is. */
  readonly key?: Path | undefined;
  /** Waits until the key is approved as a member, and takes its name and address from that. */
  readonly join?: boolean | undefined;
  /** With `join`: members' HTTP APIs, to ask for the chain if the members in the cluster file are gone. */
  readonly endpoints?: readonly (string | URL)[] | undefined;
  /** A client's key file. In a cluster that lists client keys, this member's own writes are signed with it. */
  readonly clientKey?: Path | undefined;
  /** How long a call waits for the cluster to be ready, and then for its answer. Default: 15,000. */
  readonly timeoutMs?: number | undefined;
  /** Gets each event of the member's log. Without it nothing is logged. */
  readonly log?: ((entry: LogEntry) => void) | undefined;
  /** `HOST:PORT`, to serve the HTTP API, the metrics and the live page there. Port 0 takes any free one. */
  readonly http?: string | undefined;
  /** Serves HTTP over TLS, with this certificate chain in PEM. */
  readonly httpCert?: Path | undefined;
  readonly httpKey?: Path | undefined;
  /** Asks callers over HTTP for the bearer token in this file. */
  readonly tokenFile?: Path | undefined;
  /** Serves HTTP beyond loopback even with neither client keys nor a token. */
  readonly allowOpen?: boolean | undefined;
  /** `HOST:PORT`, where the mesh binds. Default: this member's address. */
  readonly listen?: string | undefined;
  /** The certificate chain for this member's `wss://` address, in PEM. */
  readonly tlsCert?: Path | undefined;
  readonly tlsKey?: Path | undefined;
  /** The authorities to trust at `wss://` addresses. Default: the runtime's. */
  readonly tlsCa?: Path | undefined;
  /** Votes despite a lost disk. It is only for when too many were lost for the cluster to go on. */
  readonly voteAtOnce?: boolean | undefined;
}

/** A `Kv` on a member in this process. */
export interface EmbeddedKv extends Kv {
  /** The URL of its HTTP API, with the option `http`. */
  readonly endpoint: string | undefined;
}
