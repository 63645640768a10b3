// Rehearses docs/operating/deploying.md in network namespaces, or says why this machine cannot.
// Usage: npm run test:deploy [-- --cut-seconds N]
import { spawn, spawnSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const MAX_CUT_SECONDS = 300;
const TOOLS = {
  ip: "iproute2",
  nft: "nftables",
  curl: "curl",
  unshare: "util-linux",
  nsenter: "util-linux",
  setpriv: "util-linux",
};
/** Everything that the rehearsal asks of the kernel, tried once in namespaces that end with the command. */
const TRIAL = `ip link add switch type bridge; ip link add one type veth peer other; nft add table bridge trial
  mount -t tmpfs trial /dev/shm; cd /dev/shm; mkdir upper work
  mount -t overlay trial -o lowerdir=/opt,upperdir=upper,workdir=work /opt`;
const ISOLATION = ["--mount", "--pid", "--fork", "--kill-child", "--mount-proc"];

function readCutSeconds() {
  try {
    const seconds = Number(
      parseArgs({ options: { "cut-seconds": { type: "string", default: "15" } } }).values["cut-seconds"],
    );
    if (seconds >= 1 && seconds <= MAX_CUT_SECONDS) return seconds;
    throw new Error(`--cut-seconds must be from 1 to ${MAX_CUT_SECONDS}.`);
  } catch (error) {
    console.error(error.message);
    process.exit(2);
  }
}

function obstacle() {
  if (process.platform !== "linux") return "network namespaces exist only on Linux";
  if (process.getuid() !== 0) return "only root may create network namespaces and users";
  const missing = Object.keys(TOOLS).find((tool) => spawnSync("sh", ["-c", `command -v ${tool}`]).status !== 0);
  if (missing) return `the command ${missing} is missing; Debian has it in ${TOOLS[missing]}`;
  const trial = spawnSync("unshare", [...ISOLATION, "--net", "sh", "-ec", TRIAL], { encoding: "utf8" });
  return trial.status === 0 ? undefined : `this machine does not allow what it needs (${trial.stderr.trim()})`;
}

const cutSeconds = readCutSeconds();
const reason = obstacle();
if (reason) console.log(`Skipped the rehearsal of docs/operating/deploying.md: ${reason}.`);
else {
  // The rehearsal is the first process of a PID namespace, and dies with this one. The kernel then ends its processes
  // and frees their namespaces and mounts, so there is no cleaning up to get wrong, even after SIGKILL.
  const rehearsal = [process.execPath, fileURLToPath(new URL("rehearse.mjs", import.meta.url)), String(cutSeconds)];
  spawn("setpriv", ["--pdeathsig", "KILL", "unshare", ...ISOLATION, ...rehearsal], { stdio: "inherit" }).on(
    "close",
    (status) => process.exit(status ?? 1),
  );
}
