import { reasonOf } from "../api/errors.js";
import { readTextFile } from "./text-file.js";

export const TOKEN_VARIABLE = "NIC_TOKEN";

/** The token in the file, or else in the environment. There is no flag for it: others can read a command line. */
export async function readToken(path: string | undefined): Promise<string | undefined> {
  const source = path === undefined ? `The variable ${TOKEN_VARIABLE}` : `The token file ${path}`;
  try {
    const token = (path === undefined ? process.env[TOKEN_VARIABLE] : await readTextFile(path))?.trim();
    // An empty variable is refused too. It is most likely a secret that failed to load.
    if (token === undefined || /^[!-~]{16,1024}$/.test(token)) return token;
    throw new Error("must hold 16 to 1,024 characters of ASCII without spaces, such as `openssl rand -hex 32` prints.");
  } catch (error) {
    throw new Error(`${source} ${reasonOf(error)}`, { cause: error });
  }
}
