// Empty hosts on one bridge, each a network namespace with its own view of the files.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
/** A file system of the rehearsal's own is mounted here. Every Linux has the directory, and nobody's checkout is in it. */
export const HOSTS = "/dev/shm";
const STEP_LIMIT_MS = 600_000;

const environment = {
  ...process.env,
  PATH: `${ROOT}scripts/deploy/stand-ins:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin:${dirname(process.execPath)}`,
  TMPDIR: `${HOSTS}/tmp`,
  HOSTS,
  OUTER_HOME: homedir(),
  OUTER_PATH: process.env.PATH,
  // Left by `npm run`, it would make npm on a host take the clone for its project.
  npm_config_local_prefix: undefined,
};

/** Gives a host private copies of the places that the page writes to. A write anywhere else fails. */
const OWN_FILES = `
  cp -a /etc etc; mount --bind etc /etc; mkdir -p /etc/systemd/system
  for path in /opt /usr/local/bin; do
    mkdir -p upper$path work$path
    mount -t overlay overlay -o lowerdir=$path,upperdir=$PWD/upper$path,workdir=$PWD/work$path $path
  done
  mkdir lib; mount --bind lib /var/lib
  cache=$(npm config get cache); mkdir -p "$cache"; mount --bind "$cache" "$cache"
  mount -o remount,bind,ro /`;

/** Where the page expects Node: in reach of all users, which one under root's home is not. */
const OWN_NODE = `cp "${process.execPath}" "$HOSTS/node"`;

class Machine {
  /** Resolves once the namespaces exist. They last as long as the process that sleeps in them. */
  static async create(name, address, setUp) {
    const directory = `${HOSTS}/${address ?? name}`;
    mkdirSync(`${directory}/home`, { recursive: true });
    const script = `${setUp}\nip link set lo up; echo ready; exec sleep infinity`;
    const options = { cwd: directory, env: environment, stdio: ["ignore", "pipe", "inherit"] };
    const holder = spawn("unshare", ["--net", "--mount", "sh", "-ec", script], options);
    const [said] = await Promise.race([once(holder.stdout, "data"), once(holder, "close")]);
    if (String(said) !== "ready\n") throw new Error(`Could not set up ${name}.`);
    writeFileSync(`${directory}/pid`, String(holder.pid));
    return Object.assign(new Machine(), { name, address, directory, pid: holder.pid, cwd: `${directory}/home` });
  }

  start(command, options = {}) {
    const enter = ["--target", String(this.pid), "--net", "--mount", `--wdns=${this.cwd}`];
    return spawn("nsenter", [...enter, ...command], {
      env: { ...environment, HOME: `${this.directory}/home` },
      ...options,
    });
  }

  /** Runs a script, and resolves with all that it printed. */
  async run(script) {
    const child = this.start(["sh", "-ec", `exec 2>&1\n${script}`], {
      stdio: ["ignore", "pipe", "inherit"],
      timeout: STEP_LIMIT_MS,
    });
    let output = "";
    child.stdout.on("data", (chunk) => (output += chunk));
    const [status] = await once(child, "close");
    if (status !== 0) throw new Error(`This failed on ${this.name}:\n${script}\n${output}`);
    return output;
  }
}

/** Makes the operator's machine, which also holds the bridge, and a host for each `[name, address]`. */
export async function createMachines(members) {
  execFileSync("sh", ["-ec", `mount -t tmpfs -o mode=755 hosts $HOSTS; mkdir -m 1777 $TMPDIR; ${OWN_NODE}`], {
    env: environment,
  });
  const operator = await Machine.create("operator", undefined, "ip link add switch up type bridge");
  operator.cwd = ROOT;
  const hosts = [];
  for (const [name, address] of members) {
    const host = await Machine.create(name, address, `${OWN_FILES}\nln -sf $HOSTS/node /usr/local/bin/node`);
    await operator.run(`ip link add port-${name} up master switch type veth peer eth0 netns ${host.pid}`);
    await host.run(`ip address add ${address}/24 dev eth0; ip link set eth0 up`);
    hosts.push(host);
  }
  return { operator, hosts };
}

/** Silently drops every packet, ARP included, from each host of one list to each of the other, for each such pair. */
export function cut(operator, directions) {
  const ports = (names) => `{ ${[...names].map((name) => `"port-${name}"`).join(", ")} }`;
  const rules = directions.map(([from, to]) => `iifname ${ports(from)} oifname ${ports(to)} drop;`).join(" ");
  return operator.run(`nft 'table bridge cut { chain forward { type filter hook forward priority 0; ${rules} }; }'`);
}

export const heal = (operator) => operator.run("nft delete table bridge cut");
