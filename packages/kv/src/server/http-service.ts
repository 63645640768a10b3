import { randomBytes } from "node:crypto";
import type { Clock } from "@nic/core";
import type { Replica } from "@nic/replica";
import type { Identity, Mesh } from "@nic/transport-ws";
import type { Applied } from "../api/outcomes.js";
import type { Signatures } from "../api/signatures.js";
import type { StatusReport } from "../api/status.js";
import { formatAddress } from "../config/address.js";
import type { Cluster } from "../config/cluster.js";
import { SignedCallHandler } from "../store/signed-call-handler.js";
import type { Store } from "../store/store.js";
import type { Guard } from "./http/guard.js";
import { addMemberRoutes } from "./http/member-routes.js";
import type { Routes } from "./http/router.js";
import { createRoutes } from "./http/routes.js";
import { HttpServer } from "./http/server.js";
import { type HttpAccessOptions, readHttpAccess } from "./http-access.js";
import { createMetrics, type Metrics } from "./metrics/metrics.js";
import { addSurveyRoute } from "./survey/route.js";
import type { Survey } from "./survey/survey.js";

/** When a member stops: how long its open requests get to commit, and then how long their answers get to leave. */
const GRACE_MS = 1000;

/** What the routes are built on. */
export interface Served {
  readonly clock: Clock;
  readonly mesh: Mesh;
  readonly replica: Replica<Applied>;
  readonly store: Store;
  readonly signatures: Signatures;
  readonly cluster: Cluster;
  readonly identity: Identity;
  readonly clients: readonly string[];
  readonly survey: Survey;
  readonly moreStatus: () => Pick<StatusReport, "fastPath" | "blocks">;
  readonly onBug: (error: Error) => void;
  readonly addRoutes: ((routes: Routes) => void) | undefined;
}

/** A member's HTTP port, with its routes and metrics. */
export class HttpService {
  private metrics: Metrics | undefined;

  private constructor(
    readonly url: string,
    private readonly server: HttpServer,
    private readonly guard: Guard,
  ) {}

  /** Claims the port, which answers 503 until `serve` is called. */
  static async listen(options: HttpAccessOptions, hasClientKeys: boolean, ownsProcess: boolean): Promise<HttpService> {
    const { tls, guard } = await readHttpAccess(options, hasClientKeys);
    const server = new HttpServer(tls, undefined, ownsProcess);
    const address = formatAddress(await server.listen(options.http));
    return new HttpService(`${tls ? "https" : "http"}://${address}`, server, guard);
  }

  serve(served: Served): void {
    const { clock, mesh, replica, store, signatures, cluster, survey, moreStatus, onBug } = served;
    const signer = signatures.signer(served.identity.secretKey);
    const secret = randomBytes(32);
    const signedCalls = new SignedCallHandler({ store, clock, signatures, ...signer, secret });
    const metrics = createMetrics({ replica, mesh, survey, maxDelayMs: cluster.maxDelayMs });
    this.metrics = metrics;
    this.server.routes = createRoutes({
      ...{ store, signedCalls, guard: this.guard, replica, mesh, moreStatus, onBug },
      addRoutes(routes, uploads) {
        addMemberRoutes(routes, replica.membership, mesh.keyring, uploads, clock);
        addSurveyRoute(routes, survey, cluster, signedCalls);
        routes.get("/metrics", () => metrics.scrape());
        served.addRoutes?.(routes);
      },
    });
  }

  /** Takes no more connections, and gives the open requests a moment. */
  drain(): Promise<void> {
    this.metrics?.close();
    return this.server.drain(GRACE_MS);
  }

  close(): Promise<void> {
    return this.server.close(GRACE_MS);
  }
}
