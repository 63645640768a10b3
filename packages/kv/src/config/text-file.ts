export { decodeText, readNamedFile, readTextFile, readUpTo } from "@nic/transport-ws/internal";
