import { encodeValue, type Value } from "@nic/core";
import { tryParse } from "@nic/core/internal";
import * as z from "zod";
import { MAX_BODY_BYTES, MAX_BODY_ITEMS, MAX_MESSAGE_DEPTH, MAX_WHOLE_BYTES, STREAMS } from "../limits.js";
import { decodeScanned } from "./decode.js";
import { arrayHead, bytesHead } from "./heads.js";
import { Scanner } from "./scan.js";
import { bytesSchema } from "./schemas.js";

/** A frame's body is a run of records, each `[kind, content]`. */
const Kind = { message: 0, piece: 1, receipt: 2 } as const;
/** A kind takes one byte, so a record's content starts at a known place. */
const LAST_KIND = 23;

/** Part of an encoded message of `total` bytes. */
export interface Piece {
  readonly stream: number;
  readonly total: number;
  readonly offset: number;
  readonly bytes: Uint8Array;
}

/** What a body holds. */
export interface Body {
  readonly messages: Value[];
  /** Their bytes are views into the body. */
  readonly pieces: Piece[];
  /** The sequence of the last frame of ours that the peer has taken. */
  receipt: number | undefined;
  unknownRecords: number;
  /** See `Cost`. */
  cost: number;
}

/** What goes before an encoded message to make it a record. */
export const MESSAGE_HEAD = Uint8Array.of(arrayHead(2), Kind.message);

const PIECE_HEAD = Uint8Array.of(arrayHead(2), Kind.piece, arrayHead(4));
const BUDGET = { items: MAX_BODY_ITEMS, objects: MAX_BODY_ITEMS };

const count = z.int().nonnegative();
const pieceSchema = z.tuple([count.max(STREAMS - 1), count, count, bytesSchema]);

/** The parts of a piece's record. */
export function writePiece({ stream, total, offset, bytes }: Piece): Uint8Array[] {
  return [PIECE_HEAD, encodeValue(stream), encodeValue(total), encodeValue(offset), bytesHead(bytes.length), bytes];
}

export function writeReceipt(sequence: number): Uint8Array {
  return encodeValue([Kind.receipt, sequence]);
}

/** What a body holds, unless any part of it is malformed. */
export function readBody(bytes: Uint8Array): Body | undefined {
  if (bytes.length > MAX_BODY_BYTES) return undefined;
  const body: Body = { messages: [], pieces: [], receipt: undefined, unknownRecords: 0, cost: 0 };
  const scanner = new Scanner(bytes, 0, BUDGET);
  while (scanner.at < bytes.length) {
    const start = scanner.at + MESSAGE_HEAD.length;
    const kind = bytes[scanner.at + 1] as number;
    if (bytes[scanner.at] !== arrayHead(2) || kind > LAST_KIND || scanner.item(MAX_MESSAGE_DEPTH + 1)) return undefined;
    const marked = scanner.marked.splice(0);
    if (kind > Kind.receipt) {
      body.unknownRecords++;
      continue;
    }
    if (kind === Kind.message && scanner.at - start > MAX_WHOLE_BYTES) return undefined;
    const [content] = decodeScanned(bytes, start, scanner.at, marked, kind === Kind.message ? "copy" : "borrow");
    if (!addRecord(body, kind, content as Value)) return undefined;
  }
  body.cost = scanner.cost;
  return body;
}

function addRecord(body: Body, kind: number, content: Value): boolean {
  if (kind === Kind.message) body.messages.push(content);
  else if (kind === Kind.receipt) {
    if (typeof content !== "number" || !Number.isSafeInteger(content) || content < 0) return false;
    body.receipt = content;
  } else {
    const piece = tryParse(pieceSchema, content);
    if (!piece) return false;
    const [stream, total, offset, bytes] = piece;
    body.pieces.push({ stream, total, offset, bytes });
  }
  return true;
}
