// Ed25519 libraries differ on encodings that no honest signer makes. If a faulty member could craft a vote that one
// replica counts and another does not, they would split, so such encodings are refused before any library is asked.
// Nothing here is arithmetic on the curve: it only compares public numbers.

const FIELD_PRIME = 2n ** 255n - 19n;
const GROUP_ORDER = 2n ** 252n + 27742317777372353535851937790883648493n;
const ORDER_EIGHT_Y = 0x05fc536d880238b13933c6d305acdfd5f098eff289f4c345b027b2c28f95e826n;

/** The eight points of small order have five values of y among them. */
const SMALL_ORDER_YS = new Set([0n, 1n, FIELD_PRIME - 1n, ORDER_EIGHT_Y, FIELD_PRIME - ORDER_EIGHT_Y]);

/** Whether `point` is 32 bytes whose y is reduced and belongs to no point of small order. */
export function isStrictPoint(point: Uint8Array): boolean {
  if (point.length !== 32) return false;
  const y = BigInt.asUintN(255, littleEndian(point));
  return y < FIELD_PRIME && !SMALL_ORDER_YS.has(y);
}

/** Whether `signature` is a strict point R followed by a reduced scalar S. */
export function isStrictSignature(signature: Uint8Array): boolean {
  if (signature.length !== 64) return false;
  return isStrictPoint(signature.subarray(0, 32)) && littleEndian(signature.subarray(32)) < GROUP_ORDER;
}

function littleEndian(bytes: Uint8Array): bigint {
  const view = new DataView(bytes.buffer, bytes.byteOffset, 32);
  let value = 0n;
  for (let at = 24; at >= 0; at -= 8) value = (value << 64n) | view.getBigUint64(at, true);
  return value;
}
