// This script places the map's labels. Each tries the places round its node, the nearest first, and takes one that
// covers no other label or node. A label that is far from its own node, or near another, gets a leader line.
const LABEL_DISTANCES = [5, 16, 28, 42, 58, 76];
const LABEL_DIRECTIONS = [[0, -1], [0, 1], [1, 0], [-1, 0], [0.7, -0.7], [-0.7, -0.7], [0.7, 0.7], [-0.7, 0.7]];
const ruler = document.createElement("canvas").getContext("2d");

const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const nearestPoint = (box, x, y) => [Math.min(Math.max(x, box.left), box.right), Math.min(Math.max(y, box.top), box.bottom)];

function distanceTo(box, x, y) {
  const [nearX, nearY] = nearestPoint(box, x, y);
  return Math.hypot(x - nearX, y - nearY);
}

// List the boxes of this size round a point, the nearest first.
function boxesRound(x, y, width, height) {
  return LABEL_DISTANCES.flatMap((distance) => LABEL_DIRECTIONS.map(([dx, dy]) => {
    const left = x + dx * distance + ((Math.sign(dx) - 1) * width) / 2, top = y + dy * distance + ((Math.sign(dy) - 1) * height) / 2;
    return { left, top, right: left + width, bottom: top + height, distance };
  }));
}

// The nodes in `first` choose first. On a map that is too crowded for a label, the node's dot still names it.
function nodeLabels({ nodes }, { width, height, small, x, y }, first = []) {
  const size = small ? 10 : 12, placed = [], labels = [], all = [...nodes.name.keys()];
  ruler.font = `${size}px system-ui, sans-serif`;
  for (const n of new Set([...first, ...all])) {
    const clearance = (box) => least(all.map((other) => (other === n ? Infinity : distanceTo(box, x[other], y[other]))));
    const isFree = (box) => box.left >= 0 && box.right <= width && box.top >= 0 && box.bottom <= height && !placed.some((other) => overlap(box, other));
    const length = ruler.measureText(nodes.name[n]).width + 2;
    const boxes = boxesRound(x[n], y[n], Math.min(length, width / 2), size + 2).filter(isFree);
    const close = boxes.find((box) => box.distance === LABEL_DISTANCES[0] && clearance(box) > 2.5 * box.distance);
    const box = close ?? boxes.find((each) => each.distance > LABEL_DISTANCES[0] && clearance(each) > 4);
    if (!box) continue;
    placed.push(box);
    const [x2, y2] = nearestPoint(box, x[n], y[n]);
    if (!close) labels.unshift(svg("line", { x1: x[n], y1: y[n], x2, y2, class: "leader", stroke: "#1c2630", "stroke-width": 0.7 }));
    const squeezed = length > width / 2 ? { textLength: width / 2 - 2, lengthAdjust: "spacingAndGlyphs" } : {};
    labels.push(svg("text", { x: box.left + 1, y: box.bottom - 3, class: "label", style: `font-size:${size}px`, ...squeezed }, nodes.name[n]));
  }
  return labels;
}
