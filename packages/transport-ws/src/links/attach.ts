import type { IncomingMessage, Server } from "node:http";
import type { Duplex } from "node:stream";
import { NicError } from "@nic/core";
import type { Attachment } from "../options/network.js";
import { quote } from "../quote.js";
import { Callers } from "./callers.js";
import type { ConnectionHost } from "./connection.js";
import type { Listener } from "./listener.js";

/** The meshes on one server share a listener, so that it can tell when a request is for nobody. */
interface Router {
  readonly meshes: Map<string, Callers>;
  readonly onUpgrade: (request: IncomingMessage, stream: Duplex, head: Buffer) => void;
}

const routers = new WeakMap<Server, Router>();

/** Takes the WebSocket calls for one path of the application's server, and leaves all else on it alone. */
export function attach(host: ConnectionHost, { server, path }: Attachment): Listener {
  const { meshes, onUpgrade } = routers.get(server) ?? createRouter(server);
  if (meshes.has(path))
    throw new NicError("INVALID_CONFIG", `Another mesh has the path ${quote(path)} on this server.`);
  const callers = new Callers(host);
  meshes.set(path, callers);
  return {
    address: undefined,
    close() {
      meshes.delete(path);
      if (meshes.size === 0) {
        server.off("upgrade", onUpgrade);
        routers.delete(server);
      }
      return callers.close();
    },
  };
}

function createRouter(server: Server): Router {
  const meshes = new Map<string, Callers>();
  const onUpgrade: Router["onUpgrade"] = (request, stream, head) => {
    const callers = meshes.get(request.url?.split("?")[0] ?? "");
    if (callers) callers.upgrade(callers.admit(request.socket), request, head);
    else if (server.listenerCount("upgrade") === 1) {
      // Once it has a listener for upgrades, the server neither answers them nor times them out.
      stream.on("error", () => {});
      stream.end("HTTP/1.1 404 Not Found\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", () => stream.destroy());
    }
  };
  const router = { meshes, onUpgrade };
  routers.set(server, router);
  server.on("upgrade", onUpgrade);
  return router;
}
