import type { Transport, TransportMembership } from "@nic/core";

/** A member's Ed25519 key pair, as text. Both halves carry a checksum, so a slip in copying one is caught. */
export interface Identity {
  /** Starts with `nic_public_`. It goes in every member's list of members. */
  readonly publicKey: string;
  /** Starts with `nic_secret_`. Whoever holds it can speak as the member. */
  readonly secretKey: string;
}

/** One entry in the list of members. */
export interface Member {
  /** 1 to 255 bytes of text. */
  readonly name: string;
  /**
   * Where the others dial this member: `host:port`, `[IPv6]:port`, or a `ws://` or `wss://` URL, which may have a path.
   * A member without one only dials out.
   */
  readonly address?: string | undefined;
  /** The `publicKey` of its identity. */
  readonly publicKey: string;
}

/** What the mesh needs of a server. It is spelt out so that these types do not depend on Node's. */
interface UpgradeSource {
  on(event: "upgrade", listener: (...args: unknown[]) => void): unknown;
  off(event: "upgrade", listener: (...args: unknown[]) => void): unknown;
  listenerCount(event: "upgrade"): number;
}

/** What `createMesh` takes. */
export interface MeshOptions {
  /** A name or id that sets this cluster apart from any other with the same members. */
  readonly cluster: string;
  /** Every member, in any order. If a replica changes the members, these stay the founders: those of epoch 0. */
  readonly members: readonly Member[];
  /** This member's keys. The mesh runs as the member that has this public key. */
  readonly identity: Identity;
  /**
   * For a replica that is no founder, or no longer at a founder's address. The key need not be in `members`. Without
   * `listen`, the mesh binds a port only once the replica has found this member's address in a configuration.
   */
  readonly join?: boolean | undefined;
  /**
   * The `host:port` or URL to bind, when it is not this member's address. Port 0 takes any free port. Or a server of your own,
   * from `node:http` or `node:https`, on which to accept links at `path`: by default, the path of this member's address.
   */
  readonly listen?: string | { readonly server: UpgradeSource; readonly path?: string | undefined } | undefined;
  /** `signed`, the default, authenticates each frame. `sealed` also encrypts it, and is quicker. Equal at all members. */
  readonly frames?: "signed" | "sealed" | undefined;
  /** The paper's d: 200 by default. The mesh's waits follow from it, and a node on it takes it. Equal at all members. */
  readonly maxDelayMs?: number | undefined;
  /** For `wss://`, each in PEM. */
  readonly tls?:
    | {
        /** The certificate chain to serve on the port that the mesh binds. */
        readonly cert?: string | Uint8Array | undefined;
        /** The private key of `cert`. */
        readonly key?: string | Uint8Array | undefined;
        /** The authorities to trust when dialling, in place of the runtime's. */
        readonly ca?: string | Uint8Array | undefined;
      }
    | undefined;
  /** Bounds to use in place of the defaults. */
  readonly limits?:
    | {
        /** The encoded size of one message: 16 MiB. Equal at all members. */
        readonly messageBytes?: number | undefined;
        /** What may wait to be sent to one peer: 32 MiB, and at least twice `messageBytes`. */
        readonly sendBufferBytes?: number | undefined;
        /** How fast one peer is read, with frames and values counted as extra bytes: 256 MiB. */
        readonly receiveBytesPerSecond?: number | undefined;
        /** The time that a connection has to prove a key: 25 d, and at least 5 s. */
        readonly handshakeMs?: number | undefined;
        /** How many inbound connections may be waiting to prove a key, beyond one for each member: 128. */
        readonly unprovenConnections?: number | undefined;
      }
    | undefined;
  /** Whatever else must be equal at all members, such as your schema's version. A peer that differs is refused. */
  readonly settings?: Readonly<Record<string, string | number>> | undefined;
  /** Hears of each change of state once, however many retries it takes. What it throws is ignored. */
  readonly onEvent?: ((event: MeshEvent) => void) | undefined;
}

/** Why a handshake was refused. */
export type RefusalReason =
  | "malformed"
  | "wire-version"
  | "other-cluster"
  | "wrong-member"
  | "wrong-key"
  | "other-members"
  | "other-settings"
  | "bad-proof"
  | "tls"
  | "timeout"
  | "crowded";

/** Why a frame or a message went no further. The last five are on the sending side. */
export type MeshDropReason =
  | "malformed-frame"
  | "oversized-frame"
  | "wrong-link"
  | "replayed"
  | "bad-signature"
  | "bad-seal"
  | "malformed-body"
  | "broken-message"
  | "unknown-record"
  | "invalid-value"
  | "oversized-message"
  | "unknown-recipient"
  | "not-connected"
  | "send-buffer-full";

/** Something that an operator may want to know. `message` says it in one line, fit for a log. */
export type MeshEvent =
  | { readonly type: "up"; readonly peer: string; readonly message: string }
  | { readonly type: "down"; readonly peer: string; readonly message: string }
  | {
      readonly type: "refused";
      /** The member that was dialled, or that the dialler claimed to be. Nothing proves the claim. */
      readonly peer: string | undefined;
      readonly reason: RefusalReason;
      readonly message: string;
    }
  /** A configuration gave this member an address that it cannot bind. */
  | { readonly type: "listen-failed"; readonly peer: undefined; readonly message: string }
  | { readonly type: "subscriber-error"; readonly peer: string; readonly error: unknown; readonly message: string };

/** A snapshot of a mesh, which `JSON.stringify` can print. */
export interface MeshStatus {
  /** The `host:port` that the mesh bound, if it bound one. */
  readonly listening: string | undefined;
  /** Every member but this one, in the order of `members` or of the replica's configuration. */
  readonly peers: readonly {
    readonly name: string;
    readonly connected: boolean;
    /** While not connected: what last went wrong, if anything has. */
    readonly problem?: string;
    /** How often reading from it was put off because it passed `receiveBytesPerSecond`, if it ever did. */
    readonly throttled?: number;
  }[];
  /** Frames and messages dropped since the start. A reason that never came up is absent. */
  readonly dropped: Readonly<Partial<Record<MeshDropReason, number>>>;
  /** Handshakes refused since the start, every retry included. */
  readonly refused: Readonly<Partial<Record<RefusalReason, number>>>;
}

/** Signatures that any member can check, now or from storage. They hold in this cluster alone, and never as a frame. */
export interface Keyring {
  /** A digest of the cluster's name and of its members' names and keys. Addresses and settings are left out. */
  readonly clusterId: Uint8Array;
  /** This member's 64-byte signature. */
  sign(message: Uint8Array): Uint8Array;
  /** Whether `member` signed `message`. Never throws, and gives the same answer on every runtime. */
  verify(member: string, message: Uint8Array, signature: Uint8Array): boolean;
  /** The same for the owner of any key, in this cluster. */
  verifyKey(publicKey: string, message: Uint8Array, signature: Uint8Array): boolean;
}

/** A transport with one authenticated WebSocket link to each other member. `members` is sorted by name. */
export interface Mesh extends Transport, AsyncDisposable {
  /** Signs and verifies with the members' keys. */
  readonly keyring: Keyring;
  /** For a replica, which tells the mesh of each change of members. */
  readonly membership: TransportMembership;
  /** Which links are up, and what was dropped or refused. */
  status(): MeshStatus;
  /** Sends what is queued, then releases every socket and timer. No subscriber hears anything after the call. */
  close(): Promise<void>;
}
