// Draws one plan on a canvas, layer by layer.

const SHADES = 20;
const ROAD_WIDTHS = [0.6, 0.85, 1.35, 2]; // By traffic class.
const CANDIDATE_COLOUR = "#6b7280";

function servedColour(share) {
  const stops = data.colours.served;
  const place = share * (stops.length - 1);
  const low = Math.min(Math.floor(place), stops.length - 2);
  const channel = (stop, at) => parseInt(stops[stop].slice(at, at + 2), 16);
  const mix = (at) => Math.round(channel(low, at) + (channel(low + 1, at) - channel(low, at)) * (place - low));
  return `rgb(${mix(1)}, ${mix(3)}, ${mix(5)})`;
}

/** Units are coloured by phase if there are phases, and else by type. An existing unit has phase 0. */
function unitColour(kind, phase) {
  const { units, existing } = data.colours;
  return phase === 0 ? existing : units[(data.mode === "phases" ? phase - 1 : kind) % units.length];
}

function markerLook(kind, phase) {
  const colour = unitColour(kind, phase);
  return phase === 0 ? { fill: "white", stroke: colour } : { fill: colour, stroke: "white" };
}

/** The outline of a type's marker around (0, 0), as SVG path data. */
function markerPath(kind, radius) {
  const [corners, turn] = data.types[kind].marker;
  if (!corners) return `M${radius} 0A${radius} ${radius} 0 0 0 ${-radius} 0A${radius} ${radius} 0 0 0 ${radius} 0Z`;
  const reach = radius * (1 + 1 / corners);
  const angles = Array.from({ length: corners }, (_, corner) => (turn + (360 * corner) / corners) * RADIANS);
  return "M" + angles.map((angle) => `${reach * Math.sin(angle)} ${-reach * Math.cos(angle)}`).join("L") + "Z";
}

const markerSwatch = (kind, phase) =>
  swatch(svg("path", { d: markerPath(kind, 5.5), "stroke-width": 1.5, ...markerLook(kind, phase) }));
const discRadius = (units, unit) => data.types[units.kind[unit]].range * stretchAt(units.y[unit]);
const overlap = (a, b, margin = 0) =>
  a.left <= b.right + margin && b.left <= a.right + margin && a.top <= b.bottom + margin && b.top <= a.bottom + margin;

function traceLine(context, view, { x, y, first }, line) {
  context.moveTo(view.screenX(x[first[line]]), view.screenY(y[first[line]]));
  for (let i = first[line] + 1; i < first[line + 1]; i++) context.lineTo(view.screenX(x[i]), view.screenY(y[i]));
}

function paintZones(context, view, zones) {
  if (!zones.length) return;
  context.save();
  context.beginPath();
  zones.boxes.forEach((_, ring) => traceLine(context, view, zones, ring));
  Object.assign(context, { fillStyle: data.colours.zone + "14", strokeStyle: data.colours.zone + "99", lineWidth: 1 });
  context.fill();
  context.stroke();
  context.clip();
  context.beginPath();
  for (let across = 0; across < view.width + view.height; across += 7) {
    context.moveTo(across, 0);
    context.lineTo(across - view.height, view.height);
  }
  context.strokeStyle = data.colours.zone + "40";
  context.stroke();
  context.restore();
}

function paintDiscs(context, view, units) {
  context.lineWidth = 1;
  for (let unit = 0; unit < units.length; unit++) {
    const [x, y] = [view.screenX(units.x[unit]), view.screenY(units.y[unit])];
    const radius = discRadius(units, unit) * view.scale;
    if (x < -radius || y < -radius || x > view.width + radius || y > view.height + radius) continue;
    const colour = unitColour(units.kind[unit], units.phase[unit]);
    context.beginPath();
    context.arc(x, y, radius, 0, 2 * Math.PI);
    context.fillStyle = colour + "10";
    context.fill();
    if (radius < 6) continue;
    context.strokeStyle = colour + "4d";
    context.stroke();
  }
}

function paintRoads(context, view, roads, percentServed, weight) {
  const box = view.box;
  const strokes = Array.from({ length: ROAD_WIDTHS.length * (SHADES + 1) }, () => []);
  roads.boxes.forEach((roadBox, road) => {
    const stroke = roads.traffic[road] * (SHADES + 1) + Math.round((percentServed[road] / 100) * SHADES);
    if (overlap(roadBox, box, 10 / view.scale)) strokes[stroke].push(road);
  });
  context.lineCap = context.lineJoin = "round";
  strokes.forEach((members, stroke) => {
    const traffic = Math.floor(stroke / (SHADES + 1));
    context.lineWidth = ROAD_WIDTHS[traffic] * weight;
    context.strokeStyle = traffic ? servedColour((stroke % (SHADES + 1)) / SHADES) : data.colours.noDemand;
    // Short paths: the time to draw one grows faster than its length.
    for (let from = 0; from < members.length; from += 64) {
      context.beginPath();
      for (const road of members.slice(from, from + 64)) traceLine(context, view, roads, road);
      context.stroke();
    }
  });
}

function paintCandidates(context, view, candidates, radius) {
  context.fillStyle = CANDIDATE_COLOUR;
  for (let site = 0; site < candidates.length; site++) {
    context.beginPath();
    context.arc(view.screenX(candidates.x[site]), view.screenY(candidates.y[site]), radius, 0, 2 * Math.PI);
    context.fill();
  }
}

function paintMarkers(context, view, units, radius) {
  const outlines = data.types.map((_, kind) => new Path2D(markerPath(kind, radius)));
  const base = context.getTransform();
  context.lineWidth = radius / 3.5;
  for (let unit = 0; unit < units.length; unit++) {
    const [x, y] = [view.screenX(units.x[unit]), view.screenY(units.y[unit])];
    if (x < -10 || y < -10 || x > view.width + 10 || y > view.height + 10) continue;
    const look = markerLook(units.kind[unit], units.phase[unit]);
    context.setTransform(base.a, 0, 0, base.d, base.a * x, base.d * y);
    context.fillStyle = look.fill;
    context.strokeStyle = look.stroke;
    context.fill(outlines[units.kind[unit]]);
    if (radius > 2 || units.phase[unit] === 0) context.stroke(outlines[units.kind[unit]]);
  }
  context.setTransform(base);
}

function paintPlan(context, view, city, units, streets) {
  // Lines and markers shrink as the pixels between neighbours run out.
  const { left, top, right, bottom } = view.extent;
  const spacing = (count) => Math.sqrt(((right - left) * (bottom - top)) / (count + 1)) * view.scale;
  context.fillStyle = "#fcfcfb";
  context.fillRect(0, 0, view.width, view.height);
  streets.paint(context, view);
  paintZones(context, view, city.zones);
  paintDiscs(context, view, units);
  paintRoads(context, view, city.roads, units.percentServed, clamp(Math.sqrt(spacing(city.roadIds.length)) / 3, 0.55, 2.8));
  paintCandidates(context, view, city.candidates, clamp(spacing(city.candidates.length) / 20, 0.5, 2.5));
  paintMarkers(context, view, units, clamp(0.62 * Math.sqrt(spacing(units.length) - 3) || 0, 0.9, 6));
}
