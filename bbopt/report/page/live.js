// Under `report --watch` the page reloads itself. The reader's place goes from one page to the next in the history.

// Sections come and go, so each thing is known by its section and its number within that.
function byKey(selector) {
  const entries = Array.from(document.querySelectorAll("section")).flatMap((section) =>
    Array.from(section.querySelectorAll(selector), (element, number) => [`${section.id} ${number}`, element]),
  );
  return new Map(entries);
}

function readersPlace() {
  const top = (element) => element.getBoundingClientRect().top;
  const landmarks = Array.from(document.querySelectorAll("section, figure")).filter((each) => each.offsetHeight);
  // Those around the top of the window, the nearest first, as what is above them may grow and they may go.
  landmarks.sort((a, b) => Math.abs(top(a)) - Math.abs(top(b)));
  const sorted = document.querySelector("th[aria-sort]");
  return {
    landmarks: scrollY ? landmarks.slice(0, 3).map((each) => [each.id, top(each)]) : [],
    unfolded: [...byKey("details")].filter(([, each]) => each.open).map(([key]) => key),
    scrolled: [...byKey(".scroll")].map(([key, each]) => [key, each.scrollLeft, each.scrollTop]),
    sorted: sorted && [sorted.textContent, sorted.getAttribute("aria-sort")],
  };
}

function returnTo({ landmarks, unfolded, scrolled, sorted }) {
  for (const [key, each] of byKey("details")) each.open = unfolded.includes(key);
  const heading = Array.from(document.querySelectorAll(".sortable th")).find((th) => th.textContent === sorted?.[0]);
  if (heading) sortBy(heading);
  if (heading && sorted[1] === "descending") sortBy(heading);
  const boxes = byKey(".scroll");
  for (const [key, left, top] of scrolled) boxes.get(key)?.scrollTo(left, top);
  const [id, top] = landmarks.find(([id]) => document.getElementById(id)) ?? [];
  scrollTo(0, id ? scrollY + document.getElementById(id).getBoundingClientRect().top - top : 0);
}

// The pause is a tenth of the time for which the page has not changed, within bounds.
function reloadLater(written, earlier) {
  const [shortest, longest, calm] = [2000, 30000, 1500];
  const unchangedSince = earlier?.written === written ? earlier.unchangedSince : Date.now();
  let due = Date.now() + Math.min(Math.max((Date.now() - unchangedSince) / 10, shortest), longest);
  for (const kind of ["scroll", "pointerdown", "keydown"]) {
    addEventListener(kind, () => (due = Math.max(due, Date.now() + calm)), { capture: true, passive: true });
  }
  const timer = setInterval(() => {
    if (Date.now() < due || document.hidden || !getSelection().isCollapsed) return;
    clearInterval(timer);
    history.scrollRestoration = "manual";
    history.replaceState({ place: readersPlace(), written, unchangedSince }, "");
    location.reload();
  }, 250);
}

addEventListener("load", () => {
  const earlier = history.state;
  if (earlier?.place) {
    returnTo(earlier.place);
    history.replaceState(null, "");
    setTimeout(() => (history.scrollRestoration = "auto"), 500); // once the browser has passed its own turn
  }
  const live = document.getElementById("live");
  if (live) reloadLater(live.dataset.written, earlier);
});
