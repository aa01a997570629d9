// From the policy's JSON Schema to the fields of a form. No key is known here by name.

/** A property with its reference followed, and without the alternative that it be null. */
function resolved(schema, property) {
  const { $ref, allOf, anyOf, ...own } = property;
  const referred = $ref
    ?.split("/")
    .slice(1)
    .reduce((node, name) => node[name], schema);
  const inner = referred ?? allOf?.[0] ?? anyOf?.find(({ type }) => type !== "null");
  return inner ? { ...resolved(schema, inner), ...own } : own;
}

function kindOf({ type, enum: choices }) {
  if (choices || type === "boolean") return "choice";
  if (Array.isArray(type) && type.includes("number")) return "duration";
  return type === "number" || type === "integer" ? "number" : "text";
}

/** The groups of fields, the outermost first. A field is its property, with `key`, `path` and `kind`. */
export function groupsOf(schema, node = schema, path = []) {
  const group = { path, description: node.description, fields: [] };
  const inner = [];
  for (const [name, given] of Object.entries(node.properties)) {
    const [property, own] = [resolved(schema, given), [...path, name]];
    if (property.properties) inner.push(...groupsOf(schema, property, own));
    else if (!("const" in property))
      group.fields.push({ ...property, path: own, key: own.join("."), kind: kindOf(property) });
  }
  return group.fields.length ? [group, ...inner] : inner;
}

export const choicesOf = (field) => field.enum ?? [true, false];
export const valueAt = (document, path) => path.reduce((node, name) => node?.[name], document);

/** An empty field returns its key to the default. Text that is not understood is the daemon's to refuse. */
export function readValue(field, text) {
  if (!text.trim()) return null;
  if (field.kind === "choice") return choicesOf(field).find((choice) => String(choice) === text) ?? text;
  return field.kind !== "text" && Number.isFinite(Number(text)) ? Number(text) : text.trim();
}
