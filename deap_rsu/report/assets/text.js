// Numbers as text, and elements built from text alone, so that a name can never become markup.

const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const decimals = (digits) =>
  new Intl.NumberFormat("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits }).format;
const whole = decimals(0);
const tenths = decimals(1);
const hundredths = decimals(2);
const money = (cost) => "$" + hundredths(cost);
const percent = (part, total, format = tenths) => format(total > 0 ? (100 * part) / total : 0) + "%";
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 3 }).format;

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS(byId("chart").namespaceURI, tag), attributes, children);
const swatch = (...shapes) => svg("svg", { class: "swatch", viewBox: "-8 -8 16 16", "aria-hidden": true }, ...shapes);

/** The largest of 1, 2 or 5 times a power of ten that is not above `value`. */
function roundDown(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * [5, 2, 1].find((step) => step * power <= value * (1 + 1e-9));
}
