// Requests to the console's server. docs/console.md lists the routes.

/** The server answered, and said no. */
export class Refusal extends Error {}

export async function request(route, options = {}, seconds = null) {
  const signal = seconds === null ? null : AbortSignal.timeout(seconds * 1000);
  const response = await fetch(`api/${route}`, { ...options, signal });
  if (!response.ok) throw new Refusal((await response.json()).error);
  return response;
}

export async function get(route, seconds) {
  return (await request(route, {}, seconds)).json();
}

export async function post(route, content, seconds = null) {
  const isFile = content instanceof Blob;
  const options = {
    method: "POST",
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? content : JSON.stringify(content),
  };
  return (await request(route, options, seconds)).json();
}

export const sentence = (text) => `${text[0].toUpperCase()}${text.slice(1).replace(/\.$/, "")}.`;
