import type { IncomingMessage, Server } from "node:http";

type Filter = (request: IncomingMessage) => boolean;
type RequestClass = new (...args: unknown[]) => IncomingMessage;

/**
 * A server that has a listener for upgrades gives it every request that offers one, though the client may only be
 * offering HTTP/2. This makes the server take those for which `isOrdinary` holds as it would with no such listener.
 * Returns a function that undoes it.
 */
export function filterUpgrades(server: Server, isOrdinary: Filter): () => void {
  const hook: unknown = Reflect.get(server, "shouldUpgradeCallback");
  if (typeof hook === "function") {
    const shouldUpgrade: Filter = (request) => !isOrdinary(request) && hook.call(server, request);
    return replace(server, "shouldUpgradeCallback", shouldUpgrade);
  }
  // Node 20 has no such hook. It keeps its option `IncomingMessage` under this symbol, and reads it for each request.
  const key = Object.getOwnPropertySymbols(server).find(({ description }) => description === "IncomingMessage");
  return key ? replace(server, key, filteredRequests(Reflect.get(server, key), isOrdinary)) : () => {};
}

/** The server's parser sets a request's `upgrade`, and the server then goes by what it reads there. */
function filteredRequests(Base: RequestClass, isOrdinary: Filter): RequestClass {
  const offers = new WeakSet<IncomingMessage>();
  return class extends Base {
    get upgrade(): boolean {
      return offers.has(this) && (this.method === "CONNECT" || !isOrdinary(this));
    }

    set upgrade(isOffered: boolean) {
      if (isOffered) offers.add(this);
      else offers.delete(this);
    }
  };
}

function replace(server: Server, key: PropertyKey, ours: unknown): () => void {
  const theirs: unknown = Reflect.get(server, key);
  Reflect.set(server, key, ours);
  return () => {
    if (Reflect.get(server, key) === ours) Reflect.set(server, key, theirs);
  };
}
