// Joins the views to the link, and keeps the one choice that they share.

import { controls } from "./controls.js";
import { byId, setText } from "./dom.js";
import { emitterList } from "./emitters.js";
import { connect } from "./link.js";
import { map } from "./map.js";
import { sky } from "./sky.js";
import { followTheme } from "./theme.js";
import { waterfall } from "./waterfall.js";

let state = null;
let chosen = null;

function draw() {
  if (!state) return;
  if (!state.emitters.some(({ key }) => key === chosen)) chosen = null;
  for (const view of views) view.draw(state, chosen);
}

function choose(key) {
  chosen = key;
  draw();
}

function update(news) {
  state = news;
  for (const view of views) view.add?.(news);
  draw();
}

function showTrouble(text) {
  setText(byId("link"), text);
  document.body.classList.toggle("offline", text !== "");
}

followTheme(draw);
const actions = {
  choose,
  toggle: (key) => choose(key === chosen ? null : key),
  send: connect(update, showTrouble),
};
const views = [controls, emitterList, waterfall, sky, map].map((make) => make(actions));
addEventListener("keydown", ({ key }) => key === "Escape" && choose(null));
