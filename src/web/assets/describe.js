// Events and jobs in words.

/** @import {Entry, Fault} from "./api.js" */
import { language, meaning, say } from "./words.js";

/** @type {(ric: number | undefined, letter: string | undefined) => string} */
const pager = (ric, letter) => `${String(ric).padStart(7, "0")}-${letter}`;

/** @type {(telegram: string) => string} */
function status(telegram) {
  const digit = telegram.charAt(8);
  const toVehicle = (Number.parseInt(telegram.charAt(9), 16) & 2) !== 0;
  return toVehicle ? `← ${meaning(digit, true)}` : `Status ${digit}: ${meaning(digit, false)}`;
}

/** @type {(call: Entry) => string} */
function ending(call) {
  const siren = call.signal ?? call.siren;
  const parts = [call.once && say("once"), siren && say(`siren_${siren}`), call.busy_tone && say("kind_busy_tone")];
  return parts.filter(Boolean).join(", ");
}

/** @type {(fault: Fault | Entry) => string} */
export function partName({ part = "" }) {
  return part.includes(" ") ? part : say(`part_${part}`);
}

/** @type {(outcome: Entry) => string} */
export function result(outcome) {
  if (outcome.outcome === "failed") return `${say("failed")}: ${outcome.reason}`;
  return say(outcome.acknowledged ? "acknowledged" : (outcome.outcome ?? "accepted"));
}

/**
 * Whom an entry concerns, and what it says.
 * @type {(entry: Entry) => [string, string]}
 */
export function describe(entry) {
  const vehicle = entry.call_sign ?? entry.vehicle ?? entry.telegram?.slice(0, 8) ?? "";
  switch (entry.kind) {
    case "selcall":
    case "siren":
    case "dtmf":
      return [entry.digits ?? "", ending(entry)];
    case "tone_call":
      return [`${entry.hz} Hz`, entry.seconds ? `${entry.seconds} s` : ""];
    case "fms":
      return [vehicle, status(entry.telegram ?? "")];
    case "pocsag":
      return [pager(entry.ric, entry.function), entry.text || `(${say("toneOnly")})`];
    case "express":
      return [(entry.calls ?? []).map(([ric, letter]) => pager(ric, letter)).join(", "), entry.text ?? ""];
    case "job":
    case "outcome":
      return [`${say("job", entry.job)} ${result(entry)}`, entry.message ? oneLine(entry.message) : ""];
    case "health":
      return [partName(entry), entry.reason ?? say("worksAgain")];
    default:
      return [vehicle, entry.text ?? entry.data ?? entry.decoded ?? entry.numbers?.join(" ") ?? ""];
  }
}

/** @type {(entry: Entry) => string} */
export const oneLine = (entry) => [say(`kind_${entry.kind}`), ...describe(entry)].filter(Boolean).join(" · ");

/** @type {(miss: Entry) => string} */
export function missReason(miss) {
  if (language() === "en") return miss.reason ?? "";
  const value = miss.value ?? 0;
  const key = miss.cause === "off_pitch" ? (value < 0 ? "low" : "high") : `cause_${miss.cause}`;
  return [miss.tone && say("tone", miss.tone), say(key, Math.abs(value).toLocaleString("de"))]
    .filter(Boolean)
    .join(" ");
}

/**
 * The station's own clock time, whatever zone the browser is in.
 * @type {(time: string | null | undefined) => string}
 */
export const clockTime = (time) => time?.slice(11, 19) ?? "";

/** @type {(time: string, style: Intl.DateTimeFormatOptions) => string} */
export const calendarDate = (time, style) =>
  new Date(`${time.slice(0, 10)}T12:00`).toLocaleDateString(language() === "de" ? "de-DE" : "en-GB", style);
