import type { Transport } from "@nic/core";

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
  /** Where the others dial this member: `host:port`, or `[IPv6]:port`. */
  readonly address: string;
  /** The `publicKey` of its identity. */
  readonly publicKey: string;
}

/** What `createMesh` takes. */
export interface MeshOptions {
  /** A name or id that sets this cluster apart from any other with the same members. */
  readonly cluster: string;
  /** Every member, this one included, in any order. */
  readonly members: readonly Member[];
  /** This member's keys. The mesh runs as the member that has this public key. */
  readonly identity: Identity;
  /** The `host:port` to bind, when it is not this member's address. Port 0 takes any free port. */
  readonly listen?: string | undefined;
  /** Whatever must be equal at all members, such as `maxDelayMs`. A peer whose settings differ is refused. */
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
  | "timeout"
  | "crowded";

/** Why a frame or a message went no further. The last five are on the sending side. */
export type MeshDropReason =
  | "malformed-frame"
  | "oversized-frame"
  | "wrong-link"
  | "replayed"
  | "bad-signature"
  | "malformed-body"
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
      /** The member that was dialled, or that the caller claimed to be. Nothing proves the claim. */
      readonly peer: string | undefined;
      readonly reason: RefusalReason;
      readonly message: string;
    }
  | { readonly type: "subscriber-error"; readonly peer: string; readonly error: unknown; readonly message: string };

/** A snapshot of a mesh, which `JSON.stringify` can print. */
export interface MeshStatus {
  /** The `host:port` that the mesh bound. */
  readonly listening: string;
  /** Every member but this one, in the order of `members`. */
  readonly peers: readonly {
    readonly name: string;
    readonly connected: boolean;
    /** While not connected: what last went wrong, if anything has. */
    readonly problem?: string;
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
}

/** A transport with one authenticated WebSocket link to each other member. `members` is sorted by name. */
export interface Mesh extends Transport {
  /** Signs and verifies with the members' keys. */
  readonly keyring: Keyring;
  /** Which links are up, and what was dropped or refused. */
  status(): MeshStatus;
  /** Sends what is queued, then releases every socket and timer. No subscriber hears anything after the call. */
  close(): Promise<void>;
}
