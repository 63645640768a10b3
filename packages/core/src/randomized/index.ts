import { NicError } from "../errors.js";
import type { Protocol } from "../protocols/protocol.js";
import { SignatureCoin } from "./coin.js";
import { coinConsensus } from "./coin-consensus.js";

export { type CoinKey, coinKeyFromSeed } from "./coin.js";

/** The options of `randomized`. */
export interface RandomizedOptions {
  /** This member's secret coin key. */
  readonly secretKey: Uint8Array;
  /** Every member's public coin key, by name. */
  readonly publicKeys: Readonly<Record<string, Uint8Array>>;
  /** The most likely that correct nodes' outputs differ in one use of it. The same at every node. Default: 1e-9. */
  readonly failureProbability?: number;
}

/**
 * Binary consensus with a common coin. Its number of rounds depends on `failureProbability` and hardly on n, and it
 * usually decides in the first few. Use it as `protocol`, as `gate`, or as the `binary` of `multiValued`. A flip
 * takes tens of milliseconds of CPU, and a faulty member can force one in each instance, so keep `burst` low.
 */
export function randomized(options: RandomizedOptions): Protocol<boolean, boolean> {
  const { secretKey, publicKeys, failureProbability = 1e-9 } = options ?? {};
  if (typeof failureProbability !== "number" || !(failureProbability > 0 && failureProbability < 1)) {
    throw new NicError("INVALID_CONFIG", 'Option "failureProbability" must be a number between 0 and 1.');
  }
  const coin = new SignatureCoin(secretKey, publicKeys);
  const protocol = coinConsensus(coin, failureProbability);

  return {
    ...protocol,
    run(input, context, decide) {
      // With a key missing or swapped, the coin would quietly stop being common.
      const stranger = context.members.find((member) => !coin.knows(member));
      if (stranger !== undefined) {
        throw new NicError("INVALID_CONFIG", `Option "publicKeys" has no key for ${JSON.stringify(stranger)}.`);
      }
      if (coin.owner !== context.self) {
        throw new NicError("INVALID_CONFIG", `Option "secretKey" is the key of ${JSON.stringify(coin.owner)}.`);
      }
      return protocol.run(input, context, decide);
    },
  };
}
