import { quorumsOf } from "@nic/core";
import { settingsOf } from "../../../packages/kv/src/api/members.js";
import { ChangingCluster } from "../replica/changing-cluster.js";
import { Disks } from "../replica/disks.js";
import { clientCalled, signatures, signedWrite } from "./signatures.js";
import { withStores } from "./stores.js";

/** The client that is never revoked. The callers that go straight to a store sign with its key. */
export const STAFF = clientCalled("staff");

export const hostsOf = (members) => members.map(({ publicKey }) => publicKey);

/** The voters never get so few that f falls, so the founders' f bounds the harm in every epoch. */
class MembersDisks extends Disks {
  get spare() {
    const { founders, faulty } = this.cluster;
    return Math.max(0, quorumsOf(founders.length).f - faulty.length - this.unwell.length);
  }

  victim() {
    const { voters = [], learner } = this.cluster.configuration ?? {};
    const hosts = hostsOf(learner ? [...voters, learner] : voters);
    return [super.victim(), super.victim()].find((name) => hosts.includes(name));
  }
}

/** A cluster of stores whose members change. A host is a member's machine, and its name stands for the member's key. */
export class ChangingStoreCluster extends withStores(ChangingCluster) {
  disks = new MembersDisks(this);
  /** The correct hosts that are switched off: those that were never added, and the retirees that said they could be. */
  stopped = new Set(this.correct.filter((host) => !this.founders.includes(host)));
  /** By epoch, as the first correct replica that entered it had it. */
  configurations = [];

  /** With `liarsTakeTurns`, two faulty hosts replace each other. They keep to the log's rules, so as to be promoted. */
  constructor({ members, spares, clients, liarsTakeTurns, ...options }) {
    super({
      ...options,
      founders: members.length,
      hosts: [...members, ...spares],
      machine: { members, verify: (key, digest, signature) => signatures.verify(key, "write", digest, signature) },
      replica: { settings: settingsOf(clients) },
      clients: hostsOf(clients),
    });
    this.liarsTakeTurns = liarsTakeTurns;
  }

  revive(name) {
    if (!this.stopped.has(name)) super.revive(name);
  }

  serve(name, replica) {
    super.serve(name, replica);
    const note = (configuration) => {
      this.configurations[configuration.epoch] ??= configuration;
    };
    note(replica.membership.status().configuration);
    replica.on("configuration", note);
  }

  /** Callers mostly know who the voters are. */
  callable(random) {
    const { voters } = this;
    return random.chance(0.9) ? voters.filter((host) => this.stores[host]) : super.callable();
  }

  writeAt(store, write) {
    if (store.epoch.clients.isOpen) return super.writeAt(store, write);
    const { request, signature } = signedWrite(STAFF, write);
    return store.submitWrites(request, signature).then(({ outcomes }) => outcomes[0]);
  }

  /** Holds the blocks against the client keys of their epochs. A copy of a request gets its first answer again. */
  checkWriters() {
    const { checker } = this;
    const applied = new Set();
    for (const [height, commands] of [...checker.blocks].sort(([a], [b]) => a - b)) {
      const epoch = checker.epochs.indexOf(checker.epochAt(height));
      const keys = hostsOf(this.configurations[epoch]?.settings.clients ?? []);
      for (const { command, result } of keys.length > 0 ? commands : []) {
        const { kind } = result.verdict;
        if (kind === "denied" && command.op === "write") this.count("signed writes denied in the log");
        if (["denied", "invalid", "busy", "counted", "found"].includes(kind) || applied.has(command.request?.nonce))
          continue;
        applied.add(command.request?.nonce);
        const what = `block ${height} took a write of ${command.request?.client}, which is no client in epoch ${epoch}`;
        checker.expect(keys.includes(command.request?.client), "access", what);
      }
    }
  }
}
