// Day and night, and the colour of each bearing.

import { byId } from "./dom.js";

const root = document.documentElement;
const prefersDay = matchMedia("(prefers-color-scheme: light)");
let wheel = [];

export const themeColour = (name) => getComputedStyle(root).getPropertyValue(`--${name}`).trim();

export const bearingColour = (bearing) => wheel[Math.round(bearing) % 360];

// Marks a node as an emitter's: its colour, and whether it is stale, chosen or passed over.
export function dress(node, { key, number, bearing_deg, stale, gone }, chosen) {
  node.style.setProperty("--colour", bearingColour(bearing_deg));
  node.classList.toggle("stale", Boolean(stale));
  node.classList.toggle("long", number > 99);
  node.classList.toggle("gone", Boolean(gone));
  node.classList.toggle("chosen", key === chosen);
  node.classList.toggle("other", chosen !== null && key !== chosen);
}

function setDay(isDay) {
  root.classList.toggle("day", isDay);
  byId("theme").textContent = isDay ? "Night" : "Day";
  const stops = ["north", "east", "south", "west", "north"].map((name) =>
    themeColour(name).match(/\w\w/g).map((digits) => parseInt(digits, 16)));
  wheel = Array.from({ length: 360 }, (_, bearing) => {
    const [from, to] = stops.slice(Math.floor(bearing / 90));
    return `rgb(${from.map((part, i) => Math.round(part + (to[i] - part) * (bearing % 90) / 90))})`;
  });
}

export function followTheme(redraw) {
  const change = (isDay) => {
    setDay(isDay);
    redraw();
  };
  setDay(prefersDay.matches);
  prefersDay.onchange = () => change(prefersDay.matches);
  byId("theme").onclick = () => change(!root.classList.contains("day"));
}
