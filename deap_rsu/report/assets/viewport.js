// Which part of the plane the map shows, and the gestures and keys that change it.

class Viewport {
  x = 0;
  y = 0;
  scale = 1; // Pixels to a unit of the plane.
  width = 0;
  height = 0;
  isFitted = true;

  constructor(extent, onChange) {
    this.extent = extent;
    this.onChange = onChange;
  }

  screenX = (x) => (x - this.x) * this.scale + this.width / 2;
  screenY = (y) => (y - this.y) * this.scale + this.height / 2;
  planeX = (pixel) => (pixel - this.width / 2) / this.scale + this.x;
  planeY = (pixel) => (pixel - this.height / 2) / this.scale + this.y;

  get box() {
    const [left, right] = [0, this.width].map(this.planeX);
    const [top, bottom] = [0, this.height].map(this.planeY);
    return { left, top, right, bottom };
  }

  get fittingScale() {
    const { left, top, right, bottom } = this.extent;
    return 0.96 * Math.min(this.width / (right - left), this.height / (bottom - top));
  }

  resize(width, height) {
    Object.assign(this, { width, height });
    if (this.isFitted) this.fit();
    else this.onChange();
  }

  fit() {
    const { left, top, right, bottom } = this.extent;
    this.moveTo((left + right) / 2, (top + bottom) / 2, this.fittingScale);
    this.isFitted = true;
  }

  moveTo(x, y, scale) {
    Object.assign(this, { x, y, scale, isFitted: false });
    this.onChange();
  }

  pan(right, down) {
    this.moveTo(this.x - right / this.scale, this.y - down / this.scale, this.scale);
  }

  /** Zoom so that what lies at a pixel stays there. */
  zoom(factor, across = this.width / 2, down = this.height / 2) {
    const scale = clamp(this.scale * factor, this.fittingScale / 4, Math.max(8, this.fittingScale));
    const [x, y] = [this.planeX(across), this.planeY(down)];
    const kept = this.scale / scale;
    this.moveTo(x + (this.x - x) * kept, y + (this.y - y) * kept, scale);
  }
}

function listenToGestures(canvas, view) {
  const pointers = new Map();
  const grip = () => {
    const [a, b = a] = pointers.values();
    return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, span: Math.hypot(a.x - b.x, a.y - b.y) };
  };
  const track = (event) => pointers.set(event.pointerId, { x: event.offsetX, y: event.offsetY });
  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    track(event);
  });
  canvas.addEventListener("pointermove", (event) => {
    if (!pointers.has(event.pointerId)) return;
    const before = grip();
    track(event);
    const after = grip();
    view.pan(after.x - before.x, after.y - before.y);
    if (before.span && after.span) view.zoom(after.span / before.span, after.x, after.y);
  });
  for (const name of ["pointerup", "pointercancel"]) {
    canvas.addEventListener(name, (event) => pointers.delete(event.pointerId));
  }
  canvas.addEventListener("dblclick", (event) => view.zoom(2, event.offsetX, event.offsetY));
  const turnWheel = (event) => {
    event.preventDefault();
    // A pinch on a touchpad comes as a wheel with Ctrl, in small steps.
    const pixels = event.deltaY * (event.deltaMode ? 30 : 1) * (event.ctrlKey ? 5 : 1);
    view.zoom(2 ** clamp(-pixels / 300, -1, 1), event.offsetX, event.offsetY);
  };
  canvas.addEventListener("wheel", turnWheel, { passive: false });
}

function listenToKeys(canvas, view) {
  const actions = {
    ArrowLeft: () => view.pan(80, 0),
    ArrowRight: () => view.pan(-80, 0),
    ArrowUp: () => view.pan(0, 80),
    ArrowDown: () => view.pan(0, -80),
    "+": () => view.zoom(2),
    "=": () => view.zoom(2),
    "-": () => view.zoom(0.5),
    0: () => view.fit(),
  };
  canvas.addEventListener("keydown", (event) => {
    if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    actions[event.key]();
  });
  byId("zoom-in").onclick = actions["+"];
  byId("zoom-out").onclick = actions["-"];
  byId("zoom-fit").onclick = actions[0];
}
