import { encodeValue, type Roster } from "@nic/core";
import { listOf, tryParse } from "@nic/core/internal";
import * as z from "zod";
import { digest } from "../keys/digest.js";
import type { Keyrings } from "../keys/keyring.js";
import { type KeyExchange, keyExchange } from "../keys/x25519.js";
import { MAX_HANDOVERS, MAX_MEMBERS } from "../limits.js";
import { type Config, compareNames, type MemberConfig } from "../options/config.js";
import { decodeEnvelope } from "./decode.js";
import type { Framing, Lanes } from "./framing.js";
import { epochIn, type Hello, type Refusal, readHello, WIRE_VERSION } from "./hello.js";
import { bytesSchema, signatureSchema } from "./schemas.js";
import { sealedFraming } from "./sealed.js";
import { signedFraming } from "./signed.js";

/** What a member brings to each of its handshakes. */
export interface Credentials {
  readonly config: Config;
  readonly keyrings: Keyrings;
  /** See `Hello`. */
  readonly roster: Uint8Array;
  /** See `Hello`. */
  readonly run: Uint8Array;
  /** What the replica last gave the mesh, if it has, and the members that may link by it. */
  readonly followed?: { readonly roster: Roster; readonly members: readonly MemberConfig[] } | undefined;
}

/** A peer that has proved its key. */
export interface Session {
  readonly peer: string;
  readonly peerRun: Uint8Array;
  readonly framing: Framing;
  /**
   * Our proof, if it is still to be sent. In each pair the member whose name sorts first proves last, and only on a
   * connection that it keeps. So one end alone chooses when both dial at once, and the two never choose differently.
   */
  readonly lastWord: Uint8Array | undefined;
}

/** `handovers` is to be sent before all else that follows from the step. */
export type HandshakeStep = { readonly handovers?: Uint8Array } & (
  | { readonly kind: "continue"; readonly reply: Uint8Array | undefined }
  | { readonly kind: "proven"; readonly session: Session }
  | { readonly kind: "refused"; readonly refusal: Refusal }
);

const proofSchema = z.object({ proof: signatureSchema });
const handoversSchema = z.object({ handovers: listOf(bytesSchema, MAX_HANDOVERS) });
const HANDOVERS_BUDGET = { depth: 8, items: 2 * MAX_HANDOVERS, objects: 2 * MAX_HANDOVERS };
const PROOF_BUDGET = { depth: 8, items: 64, objects: 64 };

/** One end of one handshake, without the I/O. Send `hello`, then pass it what arrives until it is proven or refused. */
export class Handshake {
  readonly hello: Uint8Array;
  /** Whether the other end is in a later epoch, and so sends handovers. */
  isBehind = false;
  /** Its hello, until they have come. */
  private heldHello: Uint8Array | undefined;
  private readonly credentials: Credentials;
  private readonly dialled: string | undefined;
  private readonly ours: Hello;
  private readonly exchange: KeyExchange | undefined;
  private greeted: { readonly theirs: Hello; readonly transcript: Uint8Array } | undefined;

  /** `dialled` is the member that we dialled, and undefined when we were dialled. `draw` gives 32 random bytes. */
  constructor(credentials: Credentials, dialled: string | undefined, draw: () => Uint8Array) {
    const { config, keyrings, roster, run } = credentials;
    const epoch = credentials.followed?.roster.epoch ?? 0;
    const nonce = draw();
    this.exchange = config.frames === "sealed" ? keyExchange(draw()) : undefined;
    this.credentials = credentials;
    this.dialled = dialled;
    this.ours = {
      version: WIRE_VERSION,
      cluster: config.cluster,
      clusterId: keyrings.handshake.clusterId,
      roster,
      name: config.self.name,
      key: config.self.key,
      frames: config.frames,
      maxDelayMs: config.maxDelayMs,
      maxMessageBytes: config.limits.messageBytes,
      settings: config.settings,
      run,
      nonce,
      ...(this.exchange && { share: this.exchange.share }),
      ...(epoch > 0 && { epoch }),
    };
    this.hello = encodeValue(this.ours);
  }

  /** The member that the other end should be, or has claimed to be. */
  get peer(): string | undefined {
    return this.dialled ?? this.greeted?.theirs.name;
  }

  receive(bytes: Uint8Array): HandshakeStep {
    if (this.greeted) return this.receiveProof(bytes, this.greeted.theirs, this.greeted.transcript);
    return this.heldHello ? this.receiveHandovers(bytes, this.heldHello) : this.compareEpochs(bytes);
  }

  /**
   * Two ends in different epochs may not know each other's keys. So the later one first sends handovers, which prove
   * themselves, and the earlier one judges the hello only when it has followed them (M6).
   */
  private compareEpochs(hello: Uint8Array): HandshakeStep {
    const ours = this.ours.epoch ?? 0;
    const theirs = epochIn(hello, this.ours) ?? ours;
    if (theirs === ours) return this.greet(hello);
    if (theirs < ours) {
      const handovers = this.credentials.followed?.roster.handoversAfter(theirs).slice(0, MAX_HANDOVERS) ?? [];
      return { ...this.greet(hello), handovers: encodeValue({ handovers }) };
    }
    this.isBehind = true;
    this.heldHello = hello;
    return { kind: "continue", reply: undefined };
  }

  private receiveHandovers(bytes: Uint8Array, hello: Uint8Array): HandshakeStep {
    const handovers = tryParse(handoversSchema, decodeEnvelope(bytes, HANDOVERS_BUDGET))?.handovers;
    if (handovers === undefined) {
      const detail = "it claimed a later epoch, and sent no handovers";
      return { kind: "refused", refusal: { reason: "malformed", peer: this.dialled, detail } };
    }
    this.credentials.followed?.roster.receiveHandovers(this.ours.epoch ?? 0, handovers);
    return this.greet(hello);
  }

  private greet(bytes: Uint8Array): HandshakeStep {
    const { config, followed } = this.credentials;
    const theirs = readHello(bytes, this.ours, followed?.members ?? config.members, this.dialled, config.members);
    if ("reason" in theirs) return { kind: "refused", refusal: theirs };
    // The dialler's hello goes first. If the order did not say who dialled, a stranger could dial two members, pass
    // each the other's words, and have their link run through itself.
    const hellos = this.dialled === undefined ? [bytes, this.hello] : [this.hello, bytes];
    const transcript = digest("nic/transcript\0", encodeValue(hellos));
    this.greeted = { theirs, transcript };
    return { kind: "continue", reply: this.provesLast(theirs) ? undefined : this.proof(transcript) };
  }

  private receiveProof(bytes: Uint8Array, theirs: Hello, transcript: Uint8Array): HandshakeStep {
    const { keyrings } = this.credentials;
    const peer = theirs.name;
    const incoming = laneOf(transcript, peer);
    const proof = tryParse(proofSchema, decodeEnvelope(bytes, PROOF_BUDGET))?.proof;
    if (!proof || !keyrings.handshake.verify(peer, incoming, proof)) {
      return {
        kind: "refused",
        refusal: { reason: "bad-proof", peer, detail: "it did not prove that it has the key" },
      };
    }
    const lanes = { incoming, outgoing: laneOf(transcript, this.ours.name) };
    const framing = this.framing(theirs, lanes);
    if (!framing)
      return { kind: "refused", refusal: { reason: "malformed", peer, detail: "its share of a key is weak" } };
    const lastWord = this.provesLast(theirs) ? this.proof(transcript) : undefined;
    return { kind: "proven", session: { peer, peerRun: theirs.run.slice(), framing, lastWord } };
  }

  /** The proofs cover both shares, so only the two members can know the secret. */
  private framing({ name, share }: Hello, lanes: Lanes): Framing | undefined {
    const { credentials } = this;
    // A link outlasts epochs, and its peer may have more members than this end knows of yet.
    const mostStamps = (): number =>
      credentials.followed?.roster.epoch ? MAX_MEMBERS : credentials.config.members.length;
    if (!this.exchange) return signedFraming(credentials.keyrings.frame, name, lanes, mostStamps);
    const secret = share && this.exchange.agree(share);
    return secret && sealedFraming(secret, lanes);
  }

  private provesLast(theirs: Hello): boolean {
    return compareNames(this.ours.name, theirs.name) < 0;
  }

  private proof(transcript: Uint8Array): Uint8Array {
    return encodeValue({ proof: this.credentials.keyrings.handshake.sign(laneOf(transcript, this.ours.name)) });
  }
}

function laneOf(transcript: Uint8Array, sender: string): Uint8Array {
  return digest("nic/lane\0", transcript, sender);
}
