// The status board: vehicles, alarm loops and teach-in.

/** @import {Loop, State, Vehicle} from "./api.js" */
/** @import {View} from "./dom.js" */
import { call } from "./api.js";
import { clockTime } from "./describe.js";
import { byId, confirmed, element, keyedList, setText, toggle } from "./dom.js";
import { beep } from "./sound.js";
import { meaning, say } from "./words.js";

// How long each is shown, as on the RNA-930.
const CHANGE_SECONDS = 4;
const TALK_SECONDS = 2;
const ALARM_SECONDS = 8;

let editing = false;

/** @type {(ago: ?number, seconds: number) => boolean} */
const within = (ago, seconds) => ago !== null && ago < seconds;

/** @type {(status: ?string) => string} */
const colour = (status) =>
  status === null ? "" : status === "0" ? "red" : "1234".includes(status) ? "green" : "yellow";

/** @type {(request: object) => Promise<unknown>} */
const ask = (request) => call("board", request).catch((error) => confirmed(String(error.message), "", say("close")));

/** @type {(what: () => string, request: object) => HTMLButtonElement} */
function deleteButton(what, request) {
  const button = element("button");
  button.onclick = async () => (await confirmed(say("removeQuestion"), what(), say("remove"))) && ask(request);
  return button;
}

/** @type {(first: Vehicle) => View<Vehicle>} */
function vehicleView(first) {
  const [status, previous, talk] = [element("span"), element("span"), element("span", "status small talk yellow", "F")];
  const [name, words, since] = [element("strong"), element("span", "meaning"), element("small")];
  const remove = deleteButton(() => name.textContent ?? "", { action: "delete_vehicle", vehicle: first.vehicle });
  const lamps = element("div", "lamps", status, previous, talk);
  const node = element("li", "vehicle", lamps, element("div", "about", name, words, since), remove);
  /** @type {?string} */
  let announced = null;
  /** @type {(vehicle: Vehicle) => void} */
  const update = (vehicle) => {
    const isFresh = within(vehicle.changed_ago, CHANGE_SECONDS);
    status.className = `status ${colour(vehicle.status)} ${isFresh ? "blinking" : ""}`;
    setText(status, vehicle.status ?? "–");
    previous.className = `status small previous ${colour(vehicle.previous)}`;
    previous.hidden = !isFresh || vehicle.previous === null;
    previous.title = say("before", vehicle.previous ?? "");
    setText(previous, vehicle.previous ?? "");
    talk.hidden = !within(vehicle.talked_ago, TALK_SECONDS);
    setText(name, vehicle.call_sign ?? vehicle.vehicle);
    setText(
      words,
      talk.hidden ? (vehicle.status === null ? say("noStatus") : meaning(vehicle.status, false)) : meaning("F", false),
    );
    setText(
      since,
      [vehicle.changed && say("since", clockTime(vehicle.changed).slice(0, 5)), vehicle.call_sign && vehicle.vehicle]
        .filter(Boolean)
        .join(" · "),
    );
    setText(remove, say("remove"));
    remove.hidden = !editing || vehicle.listing === "configured";
    node.classList.toggle("emergency", vehicle.status === "0");
    if (isFresh && announced !== vehicle.changed) vehicle.status === "0" ? beep(3, 0.6, 1100) : beep(1, 0.12, 880);
    announced = vehicle.changed;
  };
  return { node, update };
}

/** @type {(first: Loop) => View<Loop>} */
function loopView({ number }) {
  const [digits, name, when, teach] = [
    element("span", "digits"),
    element("strong"),
    element("small"),
    element("button"),
  ];
  const remove = deleteButton(() => `${name.textContent} ${digits.textContent}`, { action: "delete_loop", number });
  teach.onclick = () => ask({ action: "teach_loop", number });
  const node = element("li", "loop", digits, element("div", "about", name, when), element("div", "row", teach, remove));
  /** @type {?string} */
  let announced = null;
  /** @type {(loop: Loop) => void} */
  const update = (loop) => {
    const isFresh = within(loop.alarmed_ago, ALARM_SECONDS);
    setText(digits, loop.digits ?? "–––––");
    setText(name, loop.name ?? say("loop", number));
    setText(when, loop.alarmed ? say("alarmedAt", clockTime(loop.alarmed)) : say("notAlarmed"));
    setText(teach, say("teach"));
    setText(remove, say("remove"));
    teach.hidden = !editing;
    remove.hidden = !editing || loop.digits === null;
    digits.classList.toggle("blinking", isFresh);
    node.classList.toggle("alarmed", isFresh);
    if (isFresh && announced !== loop.alarmed) beep(5, 0.15, 1320);
    announced = loop.alarmed;
  };
  return { node, update };
}

const showVehicles = keyedList(byId("vehicles"), (/** @type {Vehicle} */ it) => it.vehicle, vehicleView);
const showLoops = keyedList(byId("loops"), (/** @type {Loop} */ it) => String(it.number), loopView);

/** @type {(state: State) => void} */
export function showBoard({ board: { vehicles, loops, teaching } }) {
  // Guests come in the order in which they were heard, which would differ after every restart.
  const guests = vehicles.filter((it) => it.listing === "guest").sort((a, b) => a.vehicle.localeCompare(b.vehicle));
  showVehicles([...vehicles.filter((it) => it.listing !== "guest"), ...guests]);
  showLoops(loops.filter((loop) => editing || loop.digits !== null));
  byId("no-vehicles").hidden = vehicles.length > 0;
  byId("teaching").hidden = teaching === null;
  if (teaching) {
    const task = teaching.loop === null ? say("teachingVehicle") : say("teachingLoop", teaching.loop);
    const progress = teaching.heard_once === null ? "" : say("heardOnce", teaching.heard_once);
    setText(byId("teaching-text"), `${task} ${progress} (${teaching.seconds_left} s)`);
  }
}

toggle("edit", false, (on) => {
  editing = on;
  byId("board-tools").hidden = !on;
});
byId("teach").onclick = () => ask({ action: "teach_vehicle" });
byId("stop-teaching").onclick = () => ask({ action: "cancel_teaching" });
byId("reset").onclick = async () =>
  (await confirmed(say("resetQuestion"), "", say("reset"))) && ask({ action: "reset" });
