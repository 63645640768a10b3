// A replica on the files and the data directory that it is given. It prints the result of one command.
import { createReplica } from "@nic/replica";
import { openLmdbStorage } from "@nic/replica/lmdb";
import { openMesh } from "@nic/transport-ws/files";

const { cluster, key, data } = JSON.parse(process.argv[2]);
const mesh = await openMesh({ cluster, key });
try {
  const machine = { apply: (command) => command };
  const replica = await createReplica({ transport: mesh, storage: await openLmdbStorage(data), machine });
  console.log(JSON.stringify(await replica.submit("applied").finally(replica.close)));
} finally {
  await mesh.close();
}
