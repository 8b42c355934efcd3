// @ts-check
import { pathOf } from "../api.js";
import { enclose, examplesOf, lines, literal, localPath, quoted } from "./literal.js";

/** @type {import("./literal.js").Syntax} */
const PYTHON = {
  id: (step) => `${step}["id"]`,
  scalar: (value) => value === true ? "True" : value === false ? "False" : quoted(value),
  list: () => "[]",
  record: "{}",
  key: (name) => `${quoted(name)}: `,
};

const API = `def api(path, body=None, kind="application/json"):
  data = json.dumps(body).encode() if isinstance(body, dict) else body
  try:
    return urlopen(Request(URL + path, data, {**HEADERS, "Content-Type": kind}))
  except HTTPError as refusal:
    raise RuntimeError(json.load(refusal)["detail"]) from None
`;

const FORM = String.raw`def form(path, **parts):
  mark, body = os.urandom(16).hex(), b""
  for name, part in parts.items():
    head = f'Content-Disposition: form-data; name="{name}"; filename="{name}"'
    data = part.read_bytes() if isinstance(part, Path) else json.dumps(part).encode()
    body += f"--{mark}\r\n{head}\r\n\r\n".encode() + data + b"\r\n"
  return api(path, body + f"--{mark}--".encode(), f"multipart/form-data; boundary={mark}")
`;

/** @param {import("../api.js").Source} source */
const fileOf = (source) => `Path(${quoted(localPath(source))})`;

/** @param {import("../api.js").Step} step */
function callOf({ name, path, id, fields, files, upload, events, show }) {
  const route = quoted(path) + (id ? `.format(id=${PYTHON.id(id.step)})` : "");
  if (events) return `for line in api(${route}):\n  print(line.decode(), end="")`;
  const body = upload ? `${fileOf(upload)}.read_bytes()` : fields && literal(fields, PYTHON);
  const parts = files &&
    Object.entries(files).map(([field, part]) =>
      `${field}=${"replyOf" in part ? part.replyOf : fileOf(part)}`
    );
  const call = parts
    ? enclose("form()", [route, ...parts, `spec=${body}`])
    : `api(${route}${body ? `, ${body}` : ""})`;
  return lines(`${name} = json.load(${call})`, show && `print(${name}[${quoted(show)}])`);
}

/** @type {import("./literal.js").Printer} */
export function python(steps, origin, keyed) {
  const hasForm = steps.some(({ files }) => files);
  const code = lines(
    "import json",
    (keyed || hasForm) && "import os",
    steps.some(({ files, upload }) => files || upload) && "from pathlib import Path",
    "from urllib.error import HTTPError",
    "from urllib.request import Request, urlopen",
    "",
    `URL = ${quoted(origin)}`,
    `HEADERS = {${keyed ? `"Authorization": "Bearer " + os.environ["PROBITY_KEY"]` : ""}}`,
    "",
    API,
    hasForm && FORM,
    ...examplesOf(steps).map((file) =>
      `${fileOf(file)}.write_bytes(api(${quoted(pathOf(file))}).read())`
    ),
    ...steps.map(callOf),
  );
  // Python is indented by four.
  return code.replace(/^ +/gm, "$&$&");
}
