import { randomBytes } from "node:crypto";
import { type Clock, NicError, systemClock, type Transport } from "@nic/core";
import { createReplica, type Replica, ReplicaError, type ReplicaErrorCode, type ReplicaOptions } from "@nic/replica";
import { createMesh, type Identity, type Mesh } from "@nic/transport-ws";
import { BURST } from "../api/defaults.js";
import type { Applied } from "../api/outcomes.js";
import { Signatures } from "../api/signatures.js";
import { type Address, formatAddress } from "../config/address.js";
import type { Cluster } from "../config/cluster.js";
import { readKeyFile } from "../config/key-file.js";
import { readTlsFiles, type Tls, type TlsPaths } from "../config/tls-files.js";
import { createMachine } from "../state-machine/machine.js";
import { digestOfClients } from "../state-machine/policy.js";
import { SignedCallHandler } from "../store/signed-call-handler.js";
import { Store } from "../store/store.js";
import { countBlocks } from "./block-counts.js";
import { openDataDirectory, withAdvice } from "./data-directory.js";
import { EventLogger } from "./event-logger.js";
import type { Routes } from "./http/router.js";
import { createRoutes } from "./http/routes.js";
import { HttpServer } from "./http/server.js";
import { type HttpAccessOptions, readHttpAccess } from "./http-access.js";
import { createLog, type LogFormat } from "./log.js";
import { createMetrics } from "./metrics/metrics.js";
import { withoutSurvey } from "./survey/channel.js";
import { addSurveyRoute } from "./survey/route.js";
import { Survey } from "./survey/survey.js";

/** When a member stops: how long its open requests get to commit, and then how long their answers get to leave. */
const GRACE_MS = 1000;

/**
 * Members link only if this is equal, so it changes when an earlier release would apply the log differently. Both ends
 * log the two values with their refusal, which is the only way to make an earlier release say what to do.
 */
const APPLICATION = "nic-kv/2 (if this differs, stop every member, then upgrade them all)";

/** The log's event for each error after which the replica goes on. */
const WARNINGS: Partial<Record<ReplicaErrorCode, string>> = {
  // Once it runs, a replica has this code only for a peer that says it has another `fastPath`.
  INVALID_CONFIG: "setting-differs",
  ROLLED_BACK: "rolled-back",
  STATES_DIFFER: "states-differ",
};

/** What it takes to run one member. It is plain data, so that it can be sent to another process. */
export interface MemberOptions extends TlsPaths, HttpAccessOptions {
  readonly cluster: Cluster;
  /** Where `cluster` came from, for error messages. */
  readonly clusterPath: string;
  readonly keyPath: string;
  readonly dataPath: string;
  readonly listen?: Address | undefined;
  readonly voteAtOnce?: boolean | undefined;
  readonly logFormat?: LogFormat | undefined;
}

/** How the caller takes part in a member's life. */
export interface MemberControl {
  readonly stop: AbortSignal;
  readonly onStarted?: () => void;
  /** Default: the system's. */
  readonly clock?: Clock;
  /** What the replica sends and hears through. Default: the mesh itself. */
  readonly transportOn?: (mesh: Mesh) => Transport;
  /** Adds routes of the caller's own. */
  readonly addRoutes?: (routes: Routes) => void;
}

/** Runs a member until it is told to stop. Rejects if it cannot start, or halts. Either way it releases everything. */
export async function runMember(options: MemberOptions, control: MemberControl): Promise<void> {
  const { stop, onStarted, clock = systemClock(), transportOn, addRoutes } = control;
  const { cluster, clusterPath, keyPath, dataPath } = options;
  const { maxDelayMs } = cluster;
  const identity = await readKeyFile(keyPath);
  const self = cluster.members.find((member) => member.publicKey === identity.publicKey);
  if (!self) {
    const detail = `no member has the publicKey ${identity.publicKey}`;
    throw new Error(`The key in ${keyPath} is not in the cluster file ${clusterPath}: ${detail}.`);
  }
  const tls = await readTlsFiles(options, self.address, options.listen !== undefined);

  const clients = clientKeysOf(cluster);
  const access = await readHttpAccess(options, clients.length > 0);

  const log = createLog(self.name, options.logFormat);
  const eventLogger = new EventLogger(log, maxDelayMs);
  const server = new HttpServer(access.tls);
  const http = `${access.tls ? "https" : "http"}://${formatAddress(await server.listen(options.http))}`;
  let mesh: Mesh | undefined;
  let replica: Replica<Applied> | undefined;
  let store: Store | undefined;
  const observers: { close(): void }[] = [eventLogger];
  try {
    mesh = await joinMesh(options, identity, tls, eventLogger);
    const signatures = new Signatures(cluster);
    const transport = transportOn?.(mesh) ?? mesh;
    const environment = { clock, transport: withoutSurvey(transport), keyring: mesh.keyring };
    replica = await openReplica(options, environment, signatures);
    const blocks = countBlocks(replica);
    store = new Store({ replica, clock, clients });
    const { sign } = signatures.signer(identity.secretKey);
    const signedCalls = new SignedCallHandler({
      store,
      clock,
      signatures,
      member: self.name,
      sign,
      clients,
      secret: randomBytes(32),
    });
    const onBug = (error: Error): void => log.error({ event: "bug", err: error }, error.message);
    const ended = endOf(replica, stop, (error) => {
      const event = error instanceof ReplicaError ? WARNINGS[error.code] : undefined;
      if (event === undefined) onBug(error);
      else log.error({ event }, error.message);
    });
    const survey = new Survey({ transport, clock, replica, mesh, blocks, maxDelayMs, onBug });
    const metrics = createMetrics({ replica, mesh, survey, maxDelayMs });
    observers.push(survey, metrics);
    server.routes = createRoutes({
      moreStatus: () => ({ fastPath: cluster.fastPath ?? false, blocks: blocks() }),
      ...{ store, signedCalls, guard: access.guard, replica, mesh, onBug },
      addRoutes(routes) {
        addSurveyRoute(routes, survey, cluster, self.name, signedCalls);
        routes.get("/metrics", () => metrics.scrape());
        addRoutes?.(routes);
      },
    });

    const { height } = replica.status();
    const { listening } = mesh.status();
    const where = `Serving ${http} as ${self.name}, with the mesh on ${listening} and height ${height} in ${dataPath}.`;
    log.info({ event: "started", http, mesh: listening, data: dataPath, height }, where);
    eventLogger.open(replica);
    onStarted?.();

    const failure = await ended;
    if (failure) throw new Error(`The replica in ${dataPath} has halted. ${withAdvice(failure)}`, { cause: failure });
  } finally {
    for (const observer of observers) observer.close();
    store?.close();
    await server.drain(GRACE_MS);
    try {
      // Closing the replica answers whatever still waits, with 503 or 504, while its connection is open.
      await replica?.close();
    } finally {
      await Promise.all([server.close(GRACE_MS), mesh?.close()]);
    }
  }
  log.info({ event: "stopped" }, "Stopped.");
}

function clientKeysOf({ clients = [] }: Cluster): string[] {
  return clients.map(({ publicKey }) => publicKey);
}

async function joinMesh(options: MemberOptions, identity: Identity, tls: Tls, eventLogger: EventLogger): Promise<Mesh> {
  const { cluster, members, maxDelayMs, frames, snapshotBytes = "default", burst = BURST.default } = options.cluster;
  try {
    return await createMesh({
      cluster,
      members,
      identity,
      listen: options.listen && formatAddress(options.listen),
      frames,
      maxDelayMs,
      tls,
      settings: {
        application: APPLICATION,
        snapshotBytes,
        burst,
        fastPath: options.cluster.fastPath ? "on" : "off",
        clients: digestOfClients(clientKeysOf(options.cluster)),
      },
      onEvent: (event) => eventLogger.meshEvent(event),
    });
  } catch (error) {
    // A port that cannot be bound has the same code, but also a cause.
    const fromFile = error instanceof NicError && error.code === "INVALID_CONFIG" && error.cause === undefined;
    if (!fromFile) throw error;
    throw new Error(`The cluster file ${options.clusterPath} is wrong. ${error.message}`, { cause: error });
  }
}

async function openReplica(
  { cluster, dataPath, voteAtOnce = false }: MemberOptions,
  environment: Pick<ReplicaOptions, "clock" | "transport" | "keyring">,
  signatures: Signatures,
): Promise<Replica<Applied>> {
  const storage = await openDataDirectory(dataPath);
  try {
    return await createReplica({
      ...environment,
      storage,
      machine: createMachine({
        members: environment.transport.members,
        verify: (publicKey, digest, signature) => signatures.verify(publicKey, "write", digest, signature),
      }),
      maxDelayMs: cluster.maxDelayMs,
      burst: cluster.burst ?? BURST.default,
      fastPath: cluster.fastPath ?? false,
      voteAtOnce,
      ...(cluster.snapshotBytes !== undefined && { snapshotBytes: cluster.snapshotBytes }),
    });
  } catch (error) {
    throw new Error(`Cannot use the data directory ${dataPath}. ${withAdvice(error as Error)}`, { cause: error });
  }
}

/** Resolves when the member should stop: with the reason, if that is because its replica has halted. */
function endOf(replica: Replica, stop: AbortSignal, report: (error: Error) => void): Promise<Error | undefined> {
  return new Promise((resolve) => {
    replica.on("error", (error) => {
      const { failure } = replica.status();
      if (failure) resolve(failure);
      else report(error);
    });
    if (stop.aborted) resolve(undefined);
    stop.addEventListener("abort", () => resolve(undefined), { once: true });
  });
}
