/** The CBOR head of a byte string, so that the string itself need not be copied in order to encode it. */
export function bytesHead(length: number): Uint8Array {
  if (length < 24) return Uint8Array.of(0x40 + length);
  if (length < 2 ** 8) return Uint8Array.of(0x58, length);
  if (length < 2 ** 16) return Uint8Array.of(0x59, length >> 8, length);
  return Uint8Array.of(0x5a, length >> 24, length >> 16, length >> 8, length);
}

/** The CBOR head of an array of fewer than 24 items. */
export function arrayHead(length: number): number {
  return 0x80 + length;
}
