import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";

const MARK = "NIC_LOCK_RUN";

/**
 * Its input is the target's id and then an empty line, and it ends early if our process dies. Without the id, the
 * command may have started all the same, and Linux shows who has the mark. A process shows no variables in the middle
 * of an exec, hence the second look. A /proc of another namespace would give the wrong ids.
 */
const SCRIPT = `
if read -r target; then
  [ -z "$target" ] || read -r _ || kill -s KILL -- "$target"
  exit
fi
[ /proc/self -ef "/proc/$$" ] || exit
for pause in 0 1; do
  sleep "$pause"
  for file in $(grep -lsF "${MARK}=$1" /proc/[0-9]*/environ); do
    id=\${file#/proc/}
    id=\${id%/environ}
    kill -s KILL -- "-$id" "$id"
  done
done`;

export interface Watchdog {
  /** For the command. They mark it from its first instant, before its id can be passed on. */
  readonly variables: Readonly<Record<string, string>>;
  /** A negative `target` is a group. */
  watch(target: number): void;
  dismiss(): void;
}

/**
 * Kills a command if this process dies before `dismiss`, as it does of SIGKILL. The command would otherwise run on
 * beside the lock's next holder. Start it before the command.
 */
export function startWatchdog(): Watchdog {
  const run = randomUUID();
  // On Windows, Node itself ends a child with its parent.
  const input = process.platform === "win32" ? undefined : startScript(run);
  return {
    variables: { [MARK]: run },
    watch: (target) => void input?.write(`${target}\n`),
    dismiss: () => void input?.end("\n"),
  };
}

function startScript(run: string): NodeJS.WritableStream | undefined {
  const shell = spawn("/bin/sh", ["-c", SCRIPT, "nic-kv-watchdog", run], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
    // Inside another lock's command, it must not bear that one's mark.
    env: { ...process.env, [MARK]: undefined },
  });
  // An image without a shell goes without.
  shell.on("error", () => undefined);
  return shell.stdin?.on("error", () => undefined);
}
