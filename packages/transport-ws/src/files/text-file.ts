import { Buffer } from "node:buffer";
import { createReadStream } from "node:fs";
import { reasonOf } from "./errors.js";

/** Far more than any key or certificate needs. It stops a wrong path, to a database or a device, from filling the memory. */
const MAX_FILE_BYTES = 256 * 1024;

/** Reads a small file as any editor may have saved it: UTF-8 or UTF-16, with or without a byte-order mark. */
export async function readTextFile(path: string): Promise<string> {
  return decodeText(await readUpTo(createReadStream(path, { end: MAX_FILE_BYTES }), MAX_FILE_BYTES));
}

/** Like `readTextFile`, but an error is a whole sentence, which calls the file `what`. */
export function readNamedFile(what: string, path: string): Promise<string> {
  return readTextFile(path).catch((cause: unknown) => {
    throw new Error(`The ${what} ${path} ${reasonOf(cause)}`, { cause });
  });
}

/** All the bytes of `source`. Its errors read on from the name of what was to be read. */
export async function readUpTo(source: AsyncIterable<Uint8Array>, maxBytes: number): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  try {
    for await (const chunk of source) {
      length += chunk.length;
      if (length > maxBytes) break;
      chunks.push(chunk);
    }
  } catch (cause) {
    throw new Error(`cannot be read: ${reasonOf(cause)}.`, { cause });
  }
  if (length > maxBytes) throw new Error(`is larger than ${maxBytes} bytes.`);
  return Buffer.concat(chunks);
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
