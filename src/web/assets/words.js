// Everything that the console says, in English and German.

/** @type {Record<string, [string, string]>} */
const WORDS = {
  otherLanguage: ["Deutsch", "English"],
  sound: ["Sound", "Ton"],
  wall: ["Wall", "Wand"],
  theme_light: ["Dark", "Dunkel"],
  theme_dark: ["Light", "Hell"],
  cancel: ["Cancel", "Abbrechen"],
  close: ["Close", "Schließen"],
  login: ["Log in", "Anmelden"],
  token: ["Token from the configuration", "Token aus der Konfiguration"],
  wrongToken: ["This token is wrong.", "Dieses Token stimmt nicht."],
  offline: [
    "No connection to the station. What is shown is out of date.",
    "Keine Verbindung zur Station. Die Anzeige ist veraltet.",
  ],
  condition_ok: ["✓ Ready", "✓ Bereit"],
  condition_warning: ["! Warning", "! Warnung"],
  condition_down: ["✕ Fault", "✕ Störung"],
  source_system: ["synchronised: system", "synchron: System"],
  source_dcf77: ["synchronised: DCF77", "synchron: DCF77"],
  source_free: ["running freely", "läuft frei"],
  source_unset: ["not synchronised", "nicht synchron"],

  vehicles: ["Vehicles", "Fahrzeuge"],
  noVehicles: ["No vehicle has been heard yet.", "Noch kein Fahrzeug gehört."],
  noStatus: ["no status yet", "noch kein Status"],
  since: ["since {}", "seit {}"],
  before: ["before: {}", "vorher: {}"],
  edit: ["Edit", "Bearbeiten"],
  teach: ["Teach", "Anlernen"],
  teachVehicle: ["Teach a vehicle", "Fahrzeug anlernen"],
  teachingVehicle: ["Press the vehicle's talk key twice.", "Sprechtaste des Fahrzeugs zweimal drücken."],
  teachingLoop: ["Send the call for loop {} twice.", "Tonfolge für Schleife {} zweimal senden."],
  heardOnce: ["{} was heard once.", "{} einmal gehört."],
  reset: ["Reset the board", "Anzeige zurücksetzen"],
  resetQuestion: ["Forget every status?", "Alle Status löschen?"],
  remove: ["Delete", "Löschen"],
  removeQuestion: ["Delete this from the board?", "Aus der Anzeige löschen?"],
  loop: ["Loop {}", "Schleife {}"],
  alarmedAt: ["alarmed at {}", "alarmiert um {}"],
  notAlarmed: ["no alarm", "kein Alarm"],

  channels: ["Channels", "Kanäle"],
  channel: ["Channel", "Kanal"],
  level: ["Level", "Pegel"],
  clipping: ["Clipping", "Übersteuert"],
  carrier_true: ["● Carrier", "● Träger"],
  carrier_false: ["○ No carrier", "○ Kein Träger"],
  ptt_true: ["● Transmitting", "● Sendet"],
  ptt_false: ["○ PTT off", "○ PTT aus"],
  waterfall: ["Waterfall with the decoded signals", "Wasserfall mit den erkannten Signalen"],
  queue: ["Queue", "Warteschlange"],
  queueEmpty: ["empty", "leer"],
  receiveOnly: ["only receives", "nur Empfang"],
  more: ["and {} more", "und {} weitere"],
  ports: ["Ports and devices", "Schnittstellen und Geräte"],
  noClient: ["no client", "nicht verbunden"],
  overruns: ["Overruns: {}", "Aussetzer: {}"],
  nearMisses: ["Near misses", "Knapp verfehlt"],
  none: ["none", "keine"],
  part_input: ["Input", "Eingang"],
  part_output: ["Output", "Ausgang"],
  part_ptt: ["PTT", "PTT"],
  part_level: ["Level", "Pegel"],
  part_operator_input: ["Operator's input", "Besprechung, Eingang"],
  part_operator_output: ["Operator's output", "Besprechung, Ausgang"],
  part_journal: ["Journal", "Protokoll"],
  part_storage: ["Storage", "Speicher"],
  part_mqtt: ["MQTT", "MQTT"],
  worksAgain: ["works again", "wieder in Ordnung"],

  events: ["Events", "Ereignisse"],
  noEvents: ["Nothing to show.", "Keine Einträge."],
  search: ["Search", "Suchen"],
  kind: ["Kind", "Art"],
  allKinds: ["All kinds", "Alle Arten"],
  allChannels: ["All channels", "Alle Kanäle"],
  repeats: ["Repeats", "Wiederholungen"],
  older: ["Show older", "Ältere zeigen"],
  duplicate: ["repeat", "Wiederholung"],
  damaged: ["damaged", "unvollständig"],
  own: ["own signal", "eigene Aussendung"],
  toneOnly: ["tone only", "nur Ton"],
  kind_selcall: ["Five-tone", "Fünfton"],
  kind_siren: ["Siren", "Sirene"],
  kind_busy_tone: ["Busy tone", "Belegton"],
  kind_tone_call: ["Tone call", "Tonruf"],
  kind_dtmf: ["DTMF", "DTMF"],
  kind_fms: ["FMS", "FMS"],
  kind_fms_text: ["FMS text", "Kurztext"],
  kind_fms_data: ["FMS data", "FMS-Daten"],
  kind_zvei_digital: ["ZVEI digital", "ZVEI digital"],
  kind_ffsk: ["FFSK", "FFSK"],
  kind_pocsag: ["POCSAG", "POCSAG"],
  kind_express: ["Express", "Express"],
  kind_announcement: ["Speech", "Ansage"],
  kind_dcf77: ["DCF77", "DCF77"],
  kind_job: ["Job", "Auftrag"],
  kind_outcome: ["Outcome", "Ergebnis"],
  kind_health: ["Device", "Gerät"],
  siren_fire: ["fire alarm", "Feueralarm"],
  siren_test: ["test alarm", "Probealarm"],
  siren_civil_defence: ["civil defence alarm", "Zivilschutzalarm"],
  siren_warning: ["warning", "Warnung"],
  siren_all_clear: ["all clear", "Entwarnung"],
  job: ["Job {}", "Auftrag {}"],
  accepted: ["accepted", "angenommen"],
  sent: ["sent", "gesendet"],
  acknowledged: ["sent and acknowledged", "gesendet und quittiert"],
  failed: ["failed", "fehlgeschlagen"],

  tone: ["tone {}", "{}. Ton"],
  high: ["{} % high", "{} % zu hoch"],
  low: ["{} % low", "{} % zu tief"],
  cause_too_short: ["too short ({} ms)", "zu kurz ({} ms)"],
  cause_too_long: ["too long ({} ms)", "zu lang ({} ms)"],
  cause_too_few_tones: ["only {} tones", "nur {} Töne"],
  cause_broken_run: ["broken run of tones", "Tonfolge unterbrochen"],
  cause_twist: ["tones differ by {} dB", "Töne {} dB auseinander"],
  cause_not_armed: ["no call before it", "keine Tonfolge davor"],
  cause_bad_check: ["check bits do not fit", "Prüfbits stimmen nicht"],
  cause_too_noisy: ["too noisy to be sure", "zu verrauscht"],

  send: ["Send", "Senden"],
  sendOpen: ["Send…", "Senden…"],
  sendQuestion: ["Transmit this on channel {}?", "Auf Kanal {} aussenden?"],
  sendNow: ["Transmit now", "Jetzt senden"],
  sendUnknown: [
    "The station did not answer. Look at the events before you send again.",
    "Die Station antwortet nicht. Vor erneutem Senden die Ereignisse prüfen.",
  ],
  signal: ["Signal", "Signal"],
  field_digits: ["Digits", "Ziffern"],
  field_ending: ["Ending", "Abschluss"],
  field_hz: ["Frequency in Hz", "Frequenz in Hz"],
  field_seconds: ["Seconds", "Sekunden"],
  field_vehicle: ["Vehicle (eight hex digits)", "Fahrzeug (acht Hex-Ziffern)"],
  field_instruction: ["Instruction or status", "Anweisung oder Status"],
  field_telegram: ["Eight hex digits", "Acht Hex-Ziffern"],
  field_text: ["Text", "Text"],
  field_ric: ["RIC", "RIC"],
  field_function: ["Function", "Unteradresse"],
  field_baud: ["Baud", "Baud"],
  field_numbers: ["Numbers, with spaces between", "Nummern, mit Leerzeichen getrennt"],
  asConfigured: ["as configured", "wie konfiguriert"],
  noEnding: ["none", "ohne"],
  once: ["sent only once", "nur einmal gesendet"],
};

/** By hex digit: the status from a vehicle and the instruction to it, each in both languages. */
const FMS = [
  ["emergency", "Notruf", "status query", "Statusabfrage"],
  ["free, on radio", "einsatzbereit über Funk", "A: call to all", "A: Sammelruf"],
  ["free, at station", "einsatzbereit auf Wache", "E: return, abort", "E: einrücken, abbrechen"],
  ["job accepted", "Einsatz übernommen", "C: report for a job", "C: für Einsatz melden"],
  ["at the scene", "am Einsatzort", "F: phone in", "F: über Telefon melden"],
  ["request to speak", "Sprechwunsch", "H: drive to station", "H: Wache anfahren"],
  ["out of service", "nicht einsatzbereit", "J: speak", "J: Sprechaufforderung"],
  ["patient aboard", "Patient aufgenommen", "L: give a report", "L: Lagemeldung geben"],
  ["at destination", "am Transportziel", "P: remote control I", "P: Fernwirken I"],
  ["manual acknowledgement", "Handquittung", "U: remote control II", "U: Fernwirken II"],
  ["follow-up begins", "Folgetelegramm beginnt", "c: text follows", "c: Kurztext folgt"],
  ["follow-up ends", "Folgetelegramm endet", "d: text ends", "d: Kurztext endet"],
  ["special 1", "Sonderbedeutung 1", "h: special 1", "h: Sonderbedeutung 1"],
  ["special 2", "Sonderbedeutung 2", "o: special 2", "o: Sonderbedeutung 2"],
  ["acknowledgement", "Quittung", "u: special 3", "u: Sonderbedeutung 3"],
  ["talk key", "Sprechtaste", "acknowledgement", "Quittung"],
];

/** @type {() => "de" | "en"} */
export const language = () => ((localStorage.getItem("language") ?? navigator.language).startsWith("de") ? "de" : "en");

/**
 * The words for `key`, with `value` in place of `{}`. An unknown key stands for itself.
 * @type {(key: string, value?: string | number) => string}
 */
export const say = (key, value = "") =>
  (WORDS[key]?.[language() === "de" ? 1 : 0] ?? key).replace("{}", () => String(value));

/** @type {(digit: string, toVehicle: boolean) => string} */
export const meaning = (digit, toVehicle) =>
  FMS[Number.parseInt(digit, 16)]?.[(toVehicle ? 2 : 0) + (language() === "de" ? 1 : 0)] ?? "";

/** Fills in the page's fixed texts. */
export function translate() {
  document.documentElement.lang = language();
  for (const node of document.querySelectorAll("[data-word]"))
    node.textContent = say(node.getAttribute("data-word") ?? "");
  for (const node of document.querySelectorAll("[data-label]")) {
    node.ariaLabel = say(node.getAttribute("data-label") ?? "");
    if (node instanceof HTMLInputElement) node.placeholder = node.ariaLabel;
  }
}
