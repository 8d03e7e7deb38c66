// Tables that follow a figure's controls: `{ name, title, headings, rows }`. A cell is text, a number or null.

function cellText(cell) {
  if (typeof cell === "string") return cell.replace(/\s+/g, " ").trim();
  return Number.isFinite(cell) ? cell.toLocaleString("en-US", { maximumFractionDigits: 9 }) : "–";
}

function rounded(value, digits = 3) {
  return Math.abs(value) >= 10 ** digits ? Math.round(value) : Number(value.toPrecision(digits));
}

function numericColumns({ headings, rows }) {
  return headings.map((_, column) => rows.some((row) => typeof row[column] === "number"));
}

/** The rules that keep a name text are those of `dtar/results/writers`. */
function asCsv({ headings, rows }) {
  const field = (cell) => {
    if (typeof cell !== "string") return Number.isFinite(cell) ? cell : "";
    const text = (drawn.writers.formulaStarts.includes(cellText(cell)[0]) ? "'" : "") + cellText(cell);
    return /[",]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
  };
  return [headings, ...rows].map((row) => `${row.map(field)}\n`).join("");
}

function asLatex(table) {
  const escaped = (cell) => Array.from(cellText(cell), (letter) => drawn.writers.latexEscapes[letter] ?? letter).join("");
  const line = (row) => `${row.map(escaped).join(" & ")} \\\\`;
  const head = ["\\toprule", line(table.headings), "\\midrule"];
  return [
    `\\begin{longtable}{${numericColumns(table).map((is) => (is ? "r" : "l")).join("")}}`,
    `\\caption{${escaped(table.title)}.} \\\\`,
    ...[...head, "\\endfirsthead", ...head, "\\endhead"],
    ...table.rows.map(line),
    "\\bottomrule",
    "\\end{longtable}\n",
  ].join("\n");
}

function save(name, content) {
  const address = URL.createObjectURL(new Blob([content]));
  Object.assign(document.createElement("a"), { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

function tableNode(table) {
  const node = document.getElementById("live-table").content.firstElementChild.cloneNode(true);
  const numeric = numericColumns(table);
  const fill = (part, cells, scopeOf) => {
    const row = part.appendChild(document.createElement("tr"));
    cells.forEach((cell, column) => {
      const scope = scopeOf(column);
      const own = row.appendChild(document.createElement(scope ? "th" : "td"));
      Object.assign(own, { scope, className: numeric[column] ? "number" : "words", textContent: cellText(cell) });
    });
  };
  const [head, body] = node.querySelectorAll("thead, tbody");
  fill(head, table.headings, () => "col");
  for (const row of table.rows) fill(body, row, (column) => (column ? "" : "row"));
  node.dataset.table = table.name;
  node.querySelector("h4").textContent = table.title;
  node.querySelector(".scrolling").setAttribute("aria-label", table.title);
  node.querySelector("[data-save=csv]").onclick = () => save(`${table.name}.csv`, asCsv(table));
  node.querySelector("[data-save=tex]").onclick = () => save(`${table.name}.tex`, asLatex(table));
  return node;
}

function showTables(holder, tables) {
  holder.replaceChildren(...tables.filter(({ rows }) => rows.length).map(tableNode));
  if (!holder.children.length) holder.textContent = "There is nothing to list here.";
}
