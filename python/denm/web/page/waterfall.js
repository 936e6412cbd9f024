// The waterfall, newest row on top. Its rows are a stencil, through which colours show.

import { byId, element, keyed, percent, roundStep, setText, ticks } from "./dom.js";
import { bearingColour, dress, themeColour } from "./theme.js";

const SNAP_PX = 12;
const LABEL_PX = 70;
const LEAST_PATCH_COLUMNS = 4;
const WASH = 0.3; // shows an emission that is too faint or too short to light its own pixels
const CURSOR_STEPS = { ArrowLeft: -0.002, ArrowRight: 0.002, PageDown: -0.05, PageUp: 0.05 };

export function waterfall({ choose, toggle, send }) {
  const box = byId("waterfall");
  const picture = box.querySelector("canvas").getContext("2d");
  const stencil = element("canvas").getContext("2d");
  let state = null;
  let patches = [];
  let firstRow = null;
  let cursor = 0.5;

  const frequencyAt = (share) => state.band.centre_hz + (share - 0.5) * state.band.width_hz;
  const shareOf = (frequency) => 0.5 + (frequency - state.band.centre_hz) / state.band.width_hz;
  const pointedAt = (event) => (event.clientX - box.getBoundingClientRect().left) / box.clientWidth;
  const inBand = () => state.emitters.filter((one) => Math.abs(shareOf(one.frequency_hz) - 0.5) < 0.5);

  const labels = keyed(({ label }) => byId("axis").appendChild(element("span", {}, label)));
  const pins = keyed(({ key, number }) => {
    const pin = element("button", { class: "badge", tabindex: -1 }, number); // the list has the keys
    pin.onclick = () => toggle(key);
    return byId("pins").appendChild(pin);
  });

  function moveCursor(share) {
    if (!state?.band) return;
    cursor = Math.max(0, Math.min(share, 1));
    const megahertz = (frequencyAt(cursor) / 1e6).toFixed(3);
    byId("cursor").style.left = percent(cursor);
    setText(byId("cursor").firstChild, megahertz);
    box.setAttribute("aria-valuenow", Math.round(100 * cursor));
    box.setAttribute("aria-valuetext", `${megahertz} MHz`);
  }

  function watchCursor() {
    if (!state?.band) return;
    const pixelsOff = (emitter) => Math.abs(shareOf(emitter.frequency_hz) - cursor) * box.clientWidth;
    const [near] = inBand()
      .filter((emitter) => !emitter.gone && pixelsOff(emitter) < SNAP_PX)
      .sort((one, other) => one.stale - other.stale || pixelsOff(one) - pixelsOff(other));
    if (state.can_watch) send({ watch: near?.frequency_hz ?? frequencyAt(cursor) });
    choose(near?.key ?? null);
  }

  box.onpointermove = (event) => moveCursor(pointedAt(event));
  box.onclick = (event) => {
    moveCursor(pointedAt(event));
    watchCursor();
  };
  box.onkeydown = (event) => {
    if (CURSOR_STEPS[event.key]) moveCursor(cursor + CURSOR_STEPS[event.key]);
    else if (event.key === "Enter" || event.key === " ") watchCursor();
    else return;
    event.preventDefault();
  };

  function addRows(rows, columns) {
    const image = new ImageData(columns, rows.length);
    rows.forEach((row, index) => {
      const levels = atob(row);
      const start = 4 * columns * (rows.length - 1 - index);
      for (let x = 0; x < columns; x++) image.data[start + 4 * x + 3] = levels.charCodeAt(x);
    });
    stencil.globalCompositeOperation = "copy";
    stencil.drawImage(stencil.canvas, 0, rows.length);
    stencil.putImageData(image, 0, 0);
  }

  function paintPatches({ columns, end }, widest) {
    for (const [first, last, left, right, bearing] of patches) {
      if (right - left > widest) continue;
      const width = Math.max((right - left) * columns, LEAST_PATCH_COLUMNS);
      const x = ((left + right) * columns - width) / 2;
      picture.fillStyle = bearingColour(bearing);
      picture.fillRect(Math.floor(x), end - 1 - last, Math.ceil(width) + 1, last - first + 1);
    }
  }

  function paint(band) {
    Object.assign(picture, { globalCompositeOperation: "copy", globalAlpha: 1, fillStyle: themeColour("ink") });
    picture.fillRect(0, 0, band.columns, band.rows);
    picture.globalCompositeOperation = "source-over";
    paintPatches(band, Infinity);
    picture.globalCompositeOperation = "destination-in";
    picture.drawImage(stencil.canvas, 0, 0);
    Object.assign(picture, { globalCompositeOperation: "destination-over", globalAlpha: WASH });
    paintPatches(band, 0.5);
  }

  function drawAxis({ width_hz }) {
    const margin = LABEL_PX / 3 / box.clientWidth;
    const step = roundStep((width_hz / 1e6) * LABEL_PX / box.clientWidth);
    const marks = ticks(frequencyAt(margin) / 1e6, frequencyAt(1 - margin) / 1e6, step);
    labels(marks, ({ label }) => label, (node, { value }) => {
      node.style.left = percent(shareOf(1e6 * value));
    });
  }

  return {
    add({ setting, band, rows, limits, ...news }) {
      if (setting || band?.first !== firstRow) {
        const size = { width: band?.columns ?? 1, height: band?.rows ?? 1 };
        for (const { canvas } of [picture, stencil]) Object.assign(canvas, size); // which clears it
        [patches, firstRow] = [[], band?.first];
      }
      if (rows.length) addRows(rows, band.columns);
      patches = patches.concat(news.patches).filter(([, last]) => last >= band.end - band.rows);
      patches = patches.slice(-limits.patches);
    },
    draw(latest, chosen) {
      state = latest;
      const { band, channel } = state;
      byId("no-band").hidden = Boolean(band);
      byId("channel").hidden = !channel;
      box.classList.toggle("stale", state.silent);
      pins(band ? inBand() : [], ({ key }) => key, (pin, emitter) => {
        pin.style.left = percent(shareOf(emitter.frequency_hz));
        dress(pin, emitter, chosen);
      });
      if (!band) return;
      paint(band);
      drawAxis(band);
      moveCursor(cursor);
      setText(byId("depth"), `${band.seconds} s ago`);
      if (channel) {
        const [left, right] = channel.edges;
        Object.assign(byId("channel").style, { left: percent(left), width: percent(right - left) });
      }
    },
  };
}
