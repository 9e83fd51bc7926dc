"use strict";

function sortBy(heading) {
  const body = heading.closest("table").tBodies[0];
  const direction = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  const rows = Array.from(body.rows, (row) => {
    const cell = row.cells[heading.cellIndex];
    return { row, text: cell.textContent, number: Number(cell.dataset.order) };
  });
  const compare = (a, b) => (Number.isNaN(a.number - b.number) ? a.text.localeCompare(b.text) : a.number - b.number);
  rows.sort((a, b) => !a.text - !b.text || direction * compare(a, b)); // empty cells go last either way
  for (const { row } of rows) body.append(row);
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
}

// The panels and their legend as the page has laid them out, at a resolution for slides.
async function saveAsPng(button) {
  const figure = button.closest("figure");
  const pictures = Array.from(figure.querySelectorAll("svg"), (svg) => ({ svg, box: svg.getBoundingClientRect() }));
  const { left, top } = pictures[0].box;
  const title = figure.querySelector("h3").textContent;
  const caution = figure.querySelector(".caution")?.textContent;
  const [scale, margin, headroom] = [2.5, 16, caution ? 50 : 30];
  const canvas = document.createElement("canvas");
  canvas.width = scale * (Math.max(...pictures.map(({ box }) => box.right)) - left + 2 * margin);
  canvas.height = scale * (Math.max(...pictures.map(({ box }) => box.bottom)) - top + 2 * margin + headroom);
  const pen = canvas.getContext("2d");
  pen.fillStyle = "#fff";
  pen.fillRect(0, 0, canvas.width, canvas.height);
  pen.scale(scale, scale);
  pen.fillStyle = getComputedStyle(figure).color;
  const room = canvas.width / scale - 2 * margin;
  pen.font = "bold 16px Helvetica, Arial, sans-serif";
  pen.fillText(title, margin, margin + 16, room);
  pen.font = "12px Helvetica, Arial, sans-serif";
  if (caution) pen.fillText(caution, margin, margin + 36, room);
  for (const { svg, box } of pictures) {
    const image = new Image();
    image.src = `data:image/svg+xml,${encodeURIComponent(new XMLSerializer().serializeToString(svg))}`;
    await image.decode();
    pen.drawImage(image, box.left - left + margin, box.top - top + margin + headroom, box.width, box.height);
  }
  const link = document.createElement("a");
  link.download = `${button.dataset.name}.png`;
  link.href = canvas.toDataURL();
  link.click();
}

for (const heading of document.querySelectorAll(".sortable th")) heading.onclick = () => sortBy(heading);
for (const button of document.querySelectorAll(".save")) button.onclick = () => saveAsPng(button);
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((each) => (each.open = true)));
