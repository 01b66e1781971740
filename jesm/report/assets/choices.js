// The reader's choices are kept in the page's address, so they outlast a change of year, a reload and a bookmark.
// The address ends as in "#run=north&Year=2028".
const addressParts = () => new URLSearchParams(location.hash.slice(1));
const choice = (key) => addressParts().get(key) ?? "";

// An empty value forgets the choice.
function remember(key, value) {
  const parts = addressParts();
  if (value) parts.set(key, value);
  else parts.delete(key);
  history.replaceState(null, "", `#${parts}`);
}

const chosenIndex = (label, names) => Math.max(names.indexOf(choice(label)), 0);

// Build a labelled drop-down list. `onChoice` gets the index of the chosen name.
function chooser(label, names, onChoice) {
  const select = html("select", { "aria-label": label }, names.map((name) => html("option", {}, name)));
  select.selectedIndex = chosenIndex(label, names);
  select.onchange = () => {
    remember(label, names[select.selectedIndex]);
    onChoice(select.selectedIndex);
  };
  return html("label", {}, label, select);
}

function button(label, text, onClick) {
  const element = html("button", { "aria-label": label }, text);
  element.onclick = onClick;
  return element;
}

// Let the reader draw any of these rows on the map, and draw the one that was chosen before.
// Return a function that builds a row's button. `label(row)` names the row, and `show(row)` draws it.
function drawButtons(rows, label, show) {
  const wanted = choice("drawn"), earlier = wanted && rows.find((row) => label(row) === wanted);
  if (earlier) show(earlier);
  return (row, text) => button(`Draw ${label(row)}`, text, () => {
    remember("drawn", label(row));
    show(row);
    document.getElementById("map").scrollIntoView({ block: "center" });
  });
}
