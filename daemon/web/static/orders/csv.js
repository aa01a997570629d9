// Rows as a CSV file whose texts a spreadsheet shows, and does not calculate.

/** In many locales a spreadsheet also begins a new cell at a semicolon. */
const FORMULA = /(^|[;\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])/g;
const BYTE_ORDER_MARK = "\ufeff"; // Excel takes a file without one for its legacy code page.

const cell = (value = "") =>
  typeof value === "number" ? value : `"${value.replace(FORMULA, "$1'").replaceAll('"', '""')}"`;

export function downloadCsv(name, rows) {
  const lines = rows.map((row) => `${row.map(cell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: name }).click();
  URL.revokeObjectURL(href);
}
