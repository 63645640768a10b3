import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { NicError } from "@nic/core";
import { keepAccepting } from "@nic/core/internal";
import type { Attachment } from "../options/network.js";
import { quote } from "../quote.js";
import type { ConnectionHost } from "./connection.js";
import { InboundConnections } from "./inbound-connections.js";
import type { Listener } from "./listener.js";
import { filterUpgrades } from "./upgrade-filter.js";

/** The meshes on one server share a listener, so that it can tell when a request is for nobody. */
interface Router {
  readonly meshes: Map<string, InboundConnections>;
  close(): void;
}

const routers = new WeakMap<Server, Router>();

/** Accepts the WebSocket connections for one path of the application's server, and leaves all else on it alone. */
export function attach(host: ConnectionHost, { server, path }: Attachment): Listener {
  const router = routers.get(server) ?? createRouter(server);
  const { meshes } = router;
  if (meshes.has(path))
    throw new NicError("INVALID_CONFIG", `Another mesh has the path ${quote(path)} on this server.`);
  const inbound = new InboundConnections(host);
  meshes.set(path, inbound);
  return {
    address: undefined,
    close() {
      meshes.delete(path);
      if (meshes.size === 0) router.close();
      return inbound.close();
    },
  };
}

function createRouter(server: Server): Router {
  const meshes = new Map<string, InboundConnections>();
  const meshFor = (request: IncomingMessage): InboundConnections | undefined =>
    meshes.get(request.url?.split("?")[0] ?? "");
  const isOnlyListener = (): boolean => server.listenerCount("upgrade") === 1;

  function onUpgrade(request: IncomingMessage, stream: Duplex, head: Buffer): void {
    const inbound = meshFor(request);
    if (inbound) inbound.upgrade(inbound.admit(request.socket), request, head);
    else if (isOnlyListener()) {
      // Once it has a listener for upgrades, the server neither answers them nor times them out.
      stream.on("error", () => {});
      stream.end("HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", () => stream.destroy());
    }
  }

  /** Whether a request offers an upgrade that neither a mesh nor a listener of the application's would take. */
  function isOrdinary(request: IncomingMessage): boolean {
    if (request.headers.upgrade?.toLowerCase() === "websocket") return false;
    return isOnlyListener() || meshFor(request) !== undefined;
  }

  const stopFiltering = filterUpgrades(server, isOrdinary);
  const stopRenewing = keepAccepting(server);
  server.on("upgrade", onUpgrade);
  const router: Router = {
    meshes,
    close() {
      server.off("upgrade", onUpgrade);
      stopFiltering();
      stopRenewing();
      routers.delete(server);
    },
  };
  routers.set(server, router);
  return router;
}
