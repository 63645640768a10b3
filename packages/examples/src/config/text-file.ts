import { createReadStream } from "node:fs";
import { buffer } from "node:stream/consumers";
import { reasonOf } from "../failure.js";

/** Far more than any cluster needs. It stops a wrong path, to a database or a device, from filling the memory. */
const MAX_FILE_BYTES = 256 * 1024;

/** Reads a small file as any editor may have saved it: UTF-8 or UTF-16, with or without a byte-order mark. */
export async function readTextFile(path: string, maxBytes = MAX_FILE_BYTES): Promise<string> {
  let bytes: Uint8Array;
  try {
    bytes = await buffer(createReadStream(path, { end: maxBytes }));
  } catch (error) {
    throw new Error(`cannot be read: ${reasonOf(error)}.`, { cause: error });
  }
  if (bytes.length > maxBytes) throw new Error(`is larger than ${maxBytes} bytes.`);
  return decodeText(bytes);
}

/** The text in the bytes of such a file. Like the errors of `readTextFile`, its own read on from the file's name. */
export function decodeText(bytes: Uint8Array): string {
  const text = decode(bytes);
  if (text === undefined || text.includes("\0")) throw new Error("is not UTF-8 or UTF-16 text. Save it as UTF-8.");
  if (text.trim() === "") throw new Error("is empty.");
  return text;
}

function decode(bytes: Uint8Array): string | undefined {
  // Our files start with an ASCII character, so without a mark a zero byte beside it still gives UTF-16 away.
  const [first, second] = bytes;
  const littleEndian = (first === 0xff && second === 0xfe) || second === 0;
  const bigEndian = (first === 0xfe && second === 0xff) || first === 0;
  try {
    return new TextDecoder(littleEndian ? "utf-16le" : bigEndian ? "utf-16be" : "utf-8", { fatal: true }).decode(bytes);
  } catch {
    return undefined;
  }
}
