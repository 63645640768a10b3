import { type Clock, NicError, systemClock, type Transport } from "@nic/core";
import { type Configuration, createReplica, type Replica, type ReplicaOptions } from "@nic/replica";
import { createMesh, type Mesh, type MeshEvent } from "@nic/transport-ws";
import type { OpenChainSources } from "../api/chain-source.js";
import { BURST } from "../api/defaults.js";
import { settingsOf } from "../api/members.js";
import type { Applied } from "../api/outcomes.js";
import { Signatures } from "../api/signatures.js";
import type { StatusReport } from "../api/status.js";
import { formatAddress } from "../config/address.js";
import type { Cluster } from "../config/cluster.js";
import { chainIn } from "../config/epochs.js";
import { createMachine } from "../state-machine/machine.js";
import { digestOfClients } from "../state-machine/policy.js";
import { MAX_VERSION } from "../state-machine/rules.js";
import { Store } from "../store/store.js";
import { countBlocks } from "./block-counts.js";
import { ChainFetcher } from "./chain-fetcher.js";
import { openDataDirectory, withAdvice } from "./data-directory.js";
import type { Routes } from "./http/router.js";
import { reportStatus } from "./http/status.js";
import type { HttpAccessOptions } from "./http-access.js";
import type { HttpService } from "./http-service.js";
import { keepLatestCluster } from "./latest-cluster.js";
import type { MemberName } from "./log.js";
import { refuseLoneDirectory } from "./lone-member.js";
import type { MemberLog } from "./member-log.js";
import { findSelf, noticesOf, type Self, type SelfPlan } from "./self.js";
import { withoutSurvey } from "./survey/channel.js";
import { Survey } from "./survey/survey.js";

/**
 * Members link only if this is equal, so it changes when an earlier release would apply the log differently. Both ends
 * log the two values with their refusal, which is the only way to make an earlier release say what to do.
 */
const APPLICATION = "nic-kv/2 (if this differs, stop every member, then upgrade them all)";

/** What to start. The code for HTTP, metrics and logging is loaded only if it is asked for. */
export interface MemberPlan extends SelfPlan {
  /** Where to ask for the chain while the member reaches too few of those that it knows. */
  readonly chainSources?: OpenChainSources | undefined;
  readonly voteAtOnce?: boolean | undefined;
  readonly http?: HttpAccessOptions | undefined;
  /** Whether the process runs nothing but this member, which may then replace globals with faster ones. */
  readonly ownsProcess?: boolean;
  readonly logOf?: ((member: MemberName, maxDelayMs: number) => MemberLog) | undefined;
  /** Default: the system's. */
  readonly clock?: Clock | undefined;
  /** What the replica sends and hears through. Default: the mesh itself. */
  readonly transportOn?: ((mesh: Mesh) => Transport) | undefined;
  /** Adds routes of the caller's own. */
  readonly addRoutes?: ((routes: Routes) => void) | undefined;
}

/** A member that runs. */
export interface Member {
  readonly clock: Clock;
  /** The cluster file as it started on it. */
  readonly cluster: Cluster;
  readonly mesh: Mesh;
  readonly replica: Replica<Applied>;
  readonly store: Store;
  readonly signatures: Signatures;
  readonly log: MemberLog | undefined;
  /** The URL of its HTTP API, if it serves that. */
  readonly endpoint: string | undefined;
  /** Resolves with the reason if the replica halts. The caller then closes the member. */
  readonly halted: Promise<Error>;
  status(): StatusReport;
  /** Releases everything. It may be called again. */
  close(): Promise<void>;
}

/**
 * Starts a member and connects its layers, for `openKv` and `nic-kv serve` alike. It does not wait for the others. If
 * it rejects, it has released everything.
 */
export async function startMember(plan: MemberPlan): Promise<Member> {
  const { dataPath, clock = systemClock() } = plan;
  const found = await findSelf(plan);
  const { cluster, identity, tls } = found;
  const { maxDelayMs } = cluster;
  const clients = clientKeysOf(cluster);

  let { storage } = found;
  let log: MemberLog | undefined;
  let http: HttpService | undefined;
  let mesh: Mesh | undefined;
  let replica: Replica<Applied> | undefined;
  let store: Store | undefined;
  let survey: Survey | undefined;
  let fetcher: ChainFetcher | undefined;
  let clusterWritten: (() => Promise<void>) | undefined;
  let closing: Promise<void> | undefined;

  async function release(): Promise<void> {
    for (const part of [log, fetcher, survey, store]) part?.close();
    if (http) await http.drain();
    try {
      // Closing the replica answers whatever still waits, with 503 or 504, while its connection is open.
      await (replica ?? storage)?.close();
    } finally {
      await Promise.all([http?.close(), mesh?.close(), clusterWritten?.()]);
    }
  }

  try {
    if (plan.http) {
      const { HttpService } = await import("./http-service.js");
      http = await HttpService.listen(plan.http, found.hasHadClients, plan.ownsProcess ?? false);
    }
    let name = found.name;
    log = plan.logOf?.(() => name, maxDelayMs);
    mesh = await joinMesh(plan, found, (event) => log?.meshEvent(event));
    const signatures = new Signatures(cluster);
    const transport = plan.transportOn?.(mesh) ?? mesh;
    storage ??= await openDataDirectory(dataPath, { claim: () => refuseLoneDirectory(dataPath, cluster) });
    fetcher = plan.chainSources && new ChainFetcher(plan.chainSources(plan.http?.token, tls.ca), clock);
    const links = withoutSurvey(transport);
    const environment = { clock, transport: fetcher?.attachTo(links) ?? links, keyring: mesh.keyring, storage };
    replica = await openReplica(plan, cluster, environment, signatures);
    const blocks = countBlocks(replica);
    store = new Store({ replica, clock, clients });
    const halted = haltOf(replica, plan, (error) => log?.replicaError(error));
    const onBug = (error: Error): void => log?.bug(error);
    // Also without HTTP, or this member would look silent on the others' pages.
    survey = new Survey({ transport, clock, replica, mesh, blocks, maxDelayMs, onBug });
    const parts = { clock, mesh, replica, store, signatures };
    let { fastPath } = replica.membership.status().configuration;
    const follow = (configuration: Configuration): void => {
      const { voters, learner } = configuration;
      name = [...voters, learner].find((each) => each?.publicKey === identity.publicKey)?.name ?? name;
      ({ fastPath } = configuration);
    };
    follow(replica.membership.status().configuration);
    replica.on("configuration", follow);
    const moreStatus = () => ({ fastPath, blocks: blocks() });
    http?.serve({ ...parts, cluster, identity, clients, survey, moreStatus, onBug, addRoutes: plan.addRoutes });
    log?.started({ replica, http: http?.url, mesh, data: dataPath });
    for (const [event, message] of noticesOf(found, replica.membership.status())) log?.notice(event, message);
    clusterWritten = keepLatestCluster(replica, cluster, dataPath, (message) => log?.notice("file-unwritten", message));
    fetcher?.start(
      () => isCutOff(parts.mesh),
      (message) => log?.notice("chain-unavailable", message),
    );
    return {
      ...parts,
      cluster,
      endpoint: http?.url,
      log,
      halted,
      status: () => ({ ...reportStatus(parts.replica, parts.mesh), ...moreStatus() }),
      close() {
        closing ??= release();
        return closing;
      },
    };
  } catch (error) {
    await release();
    throw error;
  }
}

function isCutOff(mesh: Mesh): boolean {
  const { peers } = mesh.status();
  return 2 * peers.filter(({ connected }) => connected).length < peers.length;
}

function clientKeysOf({ clients = [] }: Cluster): string[] {
  return clients.map(({ publicKey }) => publicKey);
}

async function joinMesh(
  { listen, files }: MemberPlan,
  { cluster: settings, identity, tls, followsChain }: Self,
  onEvent: (event: MeshEvent) => void,
): Promise<Mesh> {
  const { cluster, members, maxDelayMs, frames, snapshotBytes = "default", burst = BURST.default } = settings;
  try {
    return await createMesh({
      cluster,
      members,
      identity,
      join: followsChain,
      listen: listen && formatAddress(listen),
      frames,
      maxDelayMs,
      ...(tls && { tls }),
      settings: {
        application: APPLICATION,
        snapshotBytes,
        burst,
        fastPath: settings.fastPath ? "on" : "off",
        clients: digestOfClients(clientKeysOf(settings)),
      },
      onEvent,
    });
  } catch (error) {
    // A port that cannot be bound has the same code, but also a cause.
    const fromFile = error instanceof NicError && error.code === "INVALID_CONFIG" && error.cause === undefined;
    if (!fromFile || !files) throw error;
    throw new Error(`The cluster file ${files.clusterPath} is wrong. ${error.message}`, { cause: error });
  }
}

async function openReplica(
  { dataPath, files, voteAtOnce = false }: MemberPlan,
  cluster: Cluster,
  environment: Required<Pick<ReplicaOptions, "clock" | "transport" | "keyring" | "storage">>,
  signatures: Signatures,
): Promise<Replica<Applied>> {
  try {
    return await createReplica({
      ...environment,
      machine: createMachine({
        members: environment.transport.members,
        verify: (publicKey, digest, signature) => signatures.verify(publicKey, "write", digest, signature),
      }),
      maxDelayMs: cluster.maxDelayMs,
      burst: cluster.burst ?? BURST.default,
      fastPath: cluster.fastPath ?? false,
      settings: settingsOf(cluster.clients),
      maxVersion: MAX_VERSION,
      chain: chainIn(cluster),
      voteAtOnce,
      ...(cluster.snapshotBytes !== undefined && { snapshotBytes: cluster.snapshotBytes }),
    });
  } catch (error) {
    const reason = withAdvice(error as Error, !files);
    throw new Error(`Cannot use the data directory ${dataPath}. ${reason}`, { cause: error });
  }
}

/** It always listens, because a replica without a listener writes its errors to the console. */
function haltOf(replica: Replica, { dataPath, files }: MemberPlan, report: (error: Error) => void): Promise<Error> {
  return new Promise((resolve) => {
    replica.on("error", (error) => {
      const { failure: cause } = replica.status();
      if (cause) resolve(new Error(`The replica in ${dataPath} has halted. ${withAdvice(cause, !files)}`, { cause }));
      else report(error);
    });
  });
}
