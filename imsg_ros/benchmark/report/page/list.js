// The list beside the stage, and its filters.

const BATCH = 200; // entries that are added at a time, since a suite can have 100,000

const filters = [...page.filters.querySelectorAll("select, input")];
let listed = [];
let current;
let buttonFor;

// `makeButton` gives an entry's button when it is first needed.
function fillList(entries, makeButton) {
  [listed, buttonFor] = [entries, makeButton];
  page.list.replaceChildren();
  page.scroller.scrollTop = 0;
  extendList();
}

function extendList() {
  const count = page.list.childElementCount;
  page.list.append(...listed.slice(count, count + BATCH).map((entry) => (entry.button ??= buttonFor(entry))));
  page.more.hidden = count + BATCH >= listed.length;
  markCurrent(current);
}

function markCurrent(entry) {
  current?.button?.removeAttribute("aria-current");
  current = entry;
  current?.button?.setAttribute("aria-current", "true");
}

// Unlike `scrollIntoView`, this leaves the page where it is.
function scrollListTo(button) {
  const [own, box] = [button, page.scroller].map((node) => node.getBoundingClientRect());
  if (own.top < box.top || own.bottom > box.bottom) page.scroller.scrollTop += own.top - box.top - box.height / 3;
}

function offer(select, values, label = (value) => value) {
  const distinct = [...new Set(values)].sort();
  select.append(...distinct.map((value) => new Option(label(value), value)));
  select.hidden = distinct.length < 2;
}

// A browser would restore the filters after Back, and tell nobody. So it may not, and this does.
function remember(more = {}) {
  history.replaceState({ ...Object.fromEntries(filters.map(({ id, value }) => [id, value])), ...more }, "");
}

function recall() {
  const state = history.state ?? {};
  for (const control of filters) {
    control.value = state[control.id] ?? "";
    if (control.selectedIndex < 0) control.value = "";
  }
  return state;
}

page.more.onclick = extendList;
