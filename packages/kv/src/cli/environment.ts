import { Command, type Option } from "commander";
import { UsageError } from "../api/errors.js";
import { TOKEN_VARIABLE } from "../config/token.js";

const ON = ["1", "true", "yes", "on"];
const OFF = ["", "0", "false", "no", "off"];

/** The rule, for `--help`. */
export const VARIABLE_RULE = `Each flag has a variable: NIC_TOKEN_FILE for --token-file. The flag wins.
A switch is on for 1 or true, and off for 0, false or nothing. A list takes
commas. ${TOKEN_VARIABLE} holds the token itself, if there is no --token-file.`;

/** A command in which a variable can stand in for each flag. */
export class CommandWithVariables extends Command {
  override addOption(option: Option): this {
    const variable = `NIC_${option.name().toUpperCase().replaceAll("-", "_")}`;
    if (!option.isBoolean()) return super.addOption(option.env(variable));

    // Commander would turn a switch on for any value at all, even for "false".
    option.description += ` (env: ${variable})`;
    this.hook("preAction", () => {
      const name = option.attributeName();
      if (!this.getOptionValue(name) && isOn(variable)) this.setOptionValueWithSource(name, true, "env");
    });
    return super.addOption(option);
  }
}

function isOn(variable: string): boolean {
  const value = (process.env[variable] ?? "").trim().toLowerCase();
  if (ON.includes(value) || OFF.includes(value)) return ON.includes(value);
  throw new UsageError(`The variable ${variable} must be 1, true, 0, false or empty.`);
}
