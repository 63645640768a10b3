import type { RefusalReason } from "../api.js";
import { quote } from "../quote.js";
import type { Refusal } from "../wire/hello.js";

export type SocketError = Error & { readonly code?: string };

/** The reasons that the other end may give when it closes, each in words that fit this end. */
const COMPLAINTS: readonly (readonly [RefusalReason, string])[] = [
  ["wire-version", "it does not speak this member's wire version"],
  ["other-cluster", "it says that this member is in another cluster"],
  ["wrong-member", "it expected another member here, so an address in its list may be wrong"],
  ["wrong-key", "it lists another public key for this member"],
  ["other-members", "it says that the lists of members differ"],
  ["other-settings", "it says that a setting differs"],
  ["bad-proof", "it did not accept this member's proof, so something on the way may be changing the handshake"],
  ["malformed", "it could not read this member's handshake"],
];

/** What the other end means by closing with `text`. Nothing proves that it is so. */
export function refusalIn(text: string): Omit<Refusal, "peer"> {
  const [reason, detail] = COMPLAINTS.find(([known]) => known === text) ?? [
    "malformed",
    `it refused this member, saying ${quote(text)}`,
  ];
  return { reason, detail };
}

/** Runtimes have dozens of codes for these, and no class. */
export function isTlsError({ code }: SocketError): boolean {
  return /CERT|TLS|SSL|EPROTO|SIGNATURE|ISSUER/.test(code ?? "");
}

/** One line that is the same at each retry. A TLS error's message is not, and can quote a stranger's certificate. */
export function describeError(error: SocketError): string {
  if (isTlsError(error)) return `TLS failed with ${error.code}`;
  // When every address of a name refuses, the error has a code and no message.
  return error.message || error.code || "the socket failed";
}
