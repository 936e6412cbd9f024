// The sky as a disc: north up, bearings clockwise, the zenith in the middle.

import { byId, keyed, shape } from "./dom.js";
import { bearingColour, dress } from "./theme.js";

const RADIUS = 100;
const STEP_DEG = 5;
const CARDINALS = { 0: "N", 90: "E", 180: "S", 270: "W" };

const point = ([east, north]) => `${RADIUS * east} ${-RADIUS * north}`;

function drawDial() {
  const dial = byId("dial");
  dial.append(shape("circle", { class: "disc", r: RADIUS }));
  for (const elevation of [30, 60]) {
    const r = RADIUS * (1 - elevation / 90);
    dial.append(shape("circle", { class: "grid", r }));
    dial.append(shape("text", { x: 10, y: -r - 5 }, `${elevation}°`));
  }
  return Array.from({ length: 360 / STEP_DEG }, (_, index) => {
    const bearing = index * STEP_DEG;
    const rim = shape("path", { class: "rim", d: "M-4.5 -99.9Q0 -100.1 4.5 -99.9" });
    const spoke = shape("g", { transform: `rotate(${bearing})` }, rim);
    const isLabelled = bearing % 30 === 0;
    spoke.append(shape("path", { class: "tick", d: `M0 -102v${isLabelled ? -4 : -2}` }));
    if (isLabelled) {
      const upright = { transform: `translate(0 -115) rotate(${-bearing})` };
      const kind = { class: CARDINALS[bearing] ? "cardinal" : "" };
      spoke.append(shape("path", { class: "grid", d: "M0 0V-99" }));
      spoke.append(shape("text", { ...upright, ...kind }, CARDINALS[bearing] ?? bearing));
    }
    dial.append(spoke);
    return rim;
  });
}

export function sky({ toggle }) {
  const rims = drawDial();
  const sources = keyed(({ key, number }) => {
    const paths = ["beam", "trail", "outline"].map((name) => shape("path", { class: name }));
    const discs = [["halo", 13], ["dot", 7.5]].map(([name, r]) => shape("circle", { class: name, r }));
    const marker = shape("g", {}, ...discs, shape("text", {}, number));
    const group = shape("g", {}, ...paths, marker);
    group.onclick = () => toggle(key);
    return byId("sources").appendChild(group);
  });

  return {
    draw({ emitters, stations }, chosen) {
      rims.forEach((rim, index) => rim.style.setProperty("--colour", bearingColour(index * STEP_DEG)));
      const heading = stations.length === 1 && !stations[0].stale ? stations[0].heading_deg : null;
      byId("heading").setAttribute("visibility", heading === null ? "hidden" : "visible");
      byId("heading").setAttribute("transform", `rotate(${heading ?? 0})`);
      sources(emitters, ({ key }) => key, (group, emitter) => {
        const [beam, trail, outline, marker] = group.children;
        beam.setAttribute("d", `M0 0L${point(emitter.at)}`);
        trail.setAttribute("d", emitter.trail.map((past) => `M${point(past)}h0`).join(""));
        outline.setAttribute("d", `M${emitter.outline.map(point).join("L")}z`);
        marker.setAttribute("transform", `translate(${point(emitter.at)})`);
        dress(group, emitter, chosen);
        if (emitter.key === chosen && group.nextSibling) group.parentNode.append(group); // on top
      });
    },
  };
}
