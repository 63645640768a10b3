import type { Handover } from "@nic/replica/membership";

/** Where a member that joins asks for the chain. Nothing that it gives has been verified. */
export interface ChainSource {
  readonly name: string;
  /** Some of the handovers from the epoch `after` on, or the reason why it gave none. It never rejects. */
  read(after: number, signal: AbortSignal): Promise<readonly Handover[] | string>;
  close(): void;
}

/** Opens them, with the member's own bearer token and the authorities that it trusts. */
export type OpenChainSources = (token: string | undefined, ca: string | undefined) => ChainSource[];
