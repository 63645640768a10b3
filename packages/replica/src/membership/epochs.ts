import { equalValues, type Member, type Transport } from "@nic/core";
import type { ReplicaDropReason } from "../api.js";
import { ReplicaError } from "../errors.js";
import type { Config } from "../options.js";
import type { Ledger } from "../storage/ledger.js";
import type { WriteBuffer } from "../storage/write-buffer.js";
import type { Chain } from "./chain.js";
import { ChainExchange } from "./chain-exchange.js";
import { Channels } from "./channels.js";
import type { Epoch } from "./epoch.js";
import { brokenChain, configurationAfter, openHandover } from "./handover.js";
import { type EpochNodes, type NodeHost, Nodes } from "./nodes.js";

/** What the epochs work with. */
export interface EpochsParts {
  readonly buffer: WriteBuffer;
  readonly chain: Chain;
  readonly ledger: Ledger;
}

/** What the epochs need of their replica. */
export interface EpochsHost extends Omit<NodeHost, "channels" | "peerOf"> {
  /** Runs `work` unless the replica has stopped, and then follows the chain. */
  guarded(work: () => void): void;
  drop(reason: ReplicaDropReason): void;
}

/** Connects each epoch to the transport: its members, its channel and its nodes, and the exchange of handovers. */
export class Epochs {
  readonly channels: Channels;
  readonly nodes: Nodes;
  private readonly exchange: ChainExchange;
  private readonly chainLink: Transport;
  private readonly config: Config;
  private readonly parts: EpochsParts;
  private readonly host: EpochsHost;

  constructor(config: Config, parts: EpochsParts, host: EpochsHost) {
    const { transport, membership, verifier } = config;
    this.config = config;
    this.parts = parts;
    this.host = host;
    this.channels = new Channels(transport, membership && ((peer) => host.guarded(() => this.exchange.tell(peer))));
    this.nodes = new Nodes(config, { ...host, channels: this.channels, peerOf: (member) => this.peerOf(member) });
    this.chainLink = this.channels.channel("chain", transport.self, []);
    this.exchange = new ChainExchange({ ...parts, verifier, link: this.chainLink, drop: host.drop });
  }

  /** Takes the option `chain`, and begins to listen for handovers. */
  start(): void {
    const { config, host, exchange } = this;
    const { chain } = this.parts;
    if (config.membership === undefined && config.chain.length === 0) return;
    for (const [epoch, handover] of config.chain.slice(0, chain.current.number).entries()) {
      const given = openHandover(config.verifier, (chain.epoch(epoch) as Epoch).configuration, handover);
      if (given === undefined) throw brokenChain(epoch);
      if (!equalValues(configurationAfter(given) ?? null, chain.epoch(epoch + 1)?.configuration ?? null)) {
        throw new ReplicaError(
          "STORAGE_REFUSED",
          `The storage has another epoch ${epoch + 1} than the option "chain".`,
        );
      }
    }
    if (!exchange.adopt(0, config.chain)) throw brokenChain(chain.current.number);
    this.chainLink.subscribe({
      message: (from, message) => host.guarded(() => exchange.receive(from, message)),
      up: (peer) => host.guarded(() => chain.current.number > 0 && exchange.tell(peer)),
    });
  }

  /** The log's channel and the nodes of the latest epoch. Throws `UPGRADE_NEEDED` if this replica cannot run in it (M9). */
  open(): { readonly link: Transport; readonly nodes: EpochNodes } {
    const { transport, membership, maxVersion } = this.config;
    const epoch = this.parts.chain.current;
    const { number, configuration, members } = epoch;
    if (number > 0 && membership === undefined) {
      this.halt(`The cluster is in epoch ${number}, and this replica's transport or keyring has fixed members.`);
    }
    if (configuration.version > maxVersion) {
      this.halt(
        `The cluster has version ${configuration.version}, and this replica runs up to ${maxVersion}. Upgrade it.`,
      );
    }
    const peers = members.map((member) => this.peerOf(member));
    const link = this.channels.channel(number === 0 ? "log" : `log/${number}`, transport.self, peers);
    return { link, nodes: this.nodes.follow(epoch) };
  }

  tellTransport(): void {
    const { chain } = this.parts;
    const { number, members, retiree } = chain.current;
    this.config.membership?.follow({
      epoch: number,
      members: members.filter((_, member) => member !== retiree),
      retiree: retiree === undefined ? null : (members[retiree] as Member),
      handoversAfter: (epoch) => chain.answerAfter(epoch),
      receiveHandovers: (epoch, handovers) => this.host.guarded(() => this.exchange.adopt(epoch, handovers)),
    });
  }

  /** Shows the members of a new epoch its handover. */
  announce(): void {
    const { members, self } = this.parts.chain.current;
    this.exchange.announce(members.filter((_, member) => member !== self).map((member) => this.peerOf(member)));
  }

  tick(): void {
    this.exchange.tick();
  }

  close(): void {
    this.nodes.close();
    this.channels.close();
  }

  private peerOf(member: Member): string {
    return this.config.membership?.peerOf(member) ?? member.name;
  }

  private halt(message: string): never {
    throw this.parts.buffer.fail(new ReplicaError("UPGRADE_NEEDED", message));
  }
}
