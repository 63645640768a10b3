import type { Transport } from "@nic/core";
import type { ReplicaContext } from "./context.js";
import { Waits } from "./limits.js";
import type { Chain } from "./membership/chain.js";
import { schemasFor } from "./messages.js";
import type { Config } from "./options.js";

/** What a context takes from its runtime. */
export interface ContextHost extends Pick<ReplicaContext, "startId" | "after" | "drop" | "trace" | "warn" | "wake"> {
  isStopped(): boolean;
}

/** The context of the chain's latest epoch, on its channel. Once that epoch is over, it sends nothing and sets no timer. */
export function createContext(config: Config, chain: Chain, link: Transport, host: ContextHost): ReplicaContext {
  const { clock, maxDelayMs, verifier, maxVersion, membership } = config;
  const { startId, drop, trace, warn, wake } = host;
  const epoch = chain.current;
  const { self, names: members, quorums } = epoch;
  const peerNames = link.members;
  const isOver = (): boolean => host.isStopped() || chain.current !== epoch;
  return {
    epoch,
    self,
    isVoter: epoch.isVoter(self),
    members,
    peerNames,
    peers: [...members.keys()].filter((member) => member !== self),
    verifier,
    maxVersion,
    epochAt: (height) => chain.at(height),
    faultOfMembers: (given) => membership?.faultOf(given),
    quorums,
    schemas: schemasFor(quorums, epoch.number),
    clock,
    maxDelayMs,
    fastPath: epoch.configuration.fastPath,
    startId,
    waited: (wait, since) => clock.now() - since >= Waits[wait] * maxDelayMs,
    after: (delayMs, run) => (isOver() ? () => {} : host.after(delayMs, run)),
    send: (to, message) => void (isOver() || link.send(peerNames[to] as string, message)),
    broadcast: (message) => void (isOver() || link.broadcast(message)),
    drop,
    trace,
    warn,
    wake,
  };
}
