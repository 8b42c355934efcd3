// @ts-check
// What the server and its launcher must agree on. The launcher runs under Node, so this is JavaScript.

export const DATA_FOLDER = ".probity", HOST = "127.0.0.1", PORT = 8000;

/**
 * Where `s3://BUCKET/PREFIX` is. Undefined if it is not of that form.
 * @param {string} text
 * @param {(name: string) => string | undefined} variable
 */
export function bucketAt(text, variable) {
  const [, name, path] = /^s3:\/\/([a-z\d.-]+)((?:\/[\w-][\w.-]*)*)\/?$/.exec(text) ?? [];
  const region = variable("AWS_REGION") || "us-east-1",
    endpoint = variable("AWS_ENDPOINT_URL")?.replace(/\/$/, "");
  const url = endpoint ? `${endpoint}/${name}` : `https://${name}.s3.${region}.amazonaws.com`;
  if (name && /^https?:\/\//.test(url) && URL.canParse(url)) {
    return { url, prefix: path && `${path.slice(1)}/`, region };
  }
}

/**
 * What `--host` stands for. Undefined for a name, since a permission to listen is given by address.
 * @param {string} host
 */
export function addressOf(host = HOST) {
  const address = host.toLowerCase() === "localhost" ? HOST : host.replace(/^\[(.*)\]$/, "$1");
  return /^[\d.]+$|:/.test(address) &&
      URL.canParse(`http://${address.includes(":") ? `[${address}]` : address}`)
    ? address
    : undefined;
}
