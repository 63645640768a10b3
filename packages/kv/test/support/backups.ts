import { onTestFinished } from "vitest";
import { connect } from "../../src/client/connect.js";
import { serveInstantly } from "./instant-server.js";

/** A served store that has had `writes`, and a session with it. */
export async function storeWith(...writes) {
  const served = await serveInstantly();
  for (const write of writes) await served.store.write(write);
  const session = connect({ endpoints: [`127.0.0.1:${served.port}`] });
  onTestFinished(() => session.close());
  const page = () => served.store.query({ op: "list", prefix: "", after: "", limit: 1000 });
  return { ...served, session, page };
}
