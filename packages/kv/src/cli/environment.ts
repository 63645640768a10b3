import { Command, type Option } from "commander";
import { UsageError } from "../api/errors.js";
import { TOKEN_VARIABLE } from "../config/token.js";

const ON = ["1", "true", "yes", "on"];
const OFF = ["", "0", "false", "no", "off"];
/** These turn a command on one key into one on many, or a guard off, which a forgotten variable must not do. */
const WITHOUT_VARIABLE = ["prefix", "all", "force"];

/** The rule, for `--help`. */
export const VARIABLE_RULE = `Most flags have a variable: NIC_TOKEN_FILE for --token-file. The flag wins.
A switch is on for 1 or true, and off for 0, false or nothing. A list takes
commas. ${TOKEN_VARIABLE} holds the token itself, if there is no --token-file.`;

/** A command in which a variable can stand in for each flag. */
export class CommandWithVariables extends Command {
  override createCommand(name?: string): Command {
    return new CommandWithVariables(name);
  }

  override addOption(option: Option): this {
    if (WITHOUT_VARIABLE.includes(option.name())) return super.addOption(option);
    const variable = `NIC_${option.name().toUpperCase().replaceAll("-", "_")}`;
    if (!option.isBoolean() && !option.negate) return super.addOption(option.env(variable));

    // Commander would turn a switch on for any value at all, even for "false".
    option.description += ` (env: ${variable})`;
    this.hook("preAction", () => {
      const name = option.attributeName();
      if (this.getOptionValueSource(name) === "cli") return;
      const on = isOn(variable);
      if (on === undefined) throw new UsageError(`The variable ${variable} must be 1, true, 0, false or empty.`);
      if (on) this.setOptionValueWithSource(name, !option.negate, "env");
    });
    return super.addOption(option);
  }
}

/** Whether a switch's variable turns it on, or `undefined` if its value means neither on nor off. */
export function isOn(variable: string): boolean | undefined {
  const value = (process.env[variable] ?? "").trim().toLowerCase();
  return ON.includes(value) || OFF.includes(value) ? ON.includes(value) : undefined;
}
