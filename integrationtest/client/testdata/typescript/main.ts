import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import createClient from "openapi-fetch";
import type { components, paths, webhooks } from "./accountserver.js";

type Schemas = components["schemas"];

const client = createClient<paths>({
  baseUrl: process.env.SERVER_URL,
  headers: { Authorization: `Bearer ${process.env.SERVER_KEY}` },
});

const request: Schemas["UserCreateRequest"] = {
  user: { name: "mira", resources: [{ type: "email", name: "mira@example.org" }] },
  password: "amber lantern 71",
};
const made = await client.POST("/api/user/create", { body: request, params: { header: { "Idempotency-Key": "first" } } });
assert.ok(made.data);
const user: Schemas["User"] = made.data.user;

const read = await client.POST("/api/user/get", {
  body: { username: user.name },
  params: { header: { "Account-Min-Revision": made.response.headers.get("Account-Revision")! } },
});
assert.equal(read.data?.user.id, user.id);

const refused = await client.POST("/api/auth/check", { body: { username: "mira", password: "a wrong one" } });
const code: Schemas["ErrorCode"] | undefined = refused.error?.error.code;
assert.equal(code, "login_failed");

// The test saved this delivery from the same server.
const message: webhooks["event"]["post"]["requestBody"]["content"]["application/json"] = JSON.parse(readFileSync("webhook.json", "utf8"));
console.log(message.type, message.data.username);

// The compiler must refuse each of these.
export async function mistakes() {
  // @ts-expect-error
  await client.POST("/api/user/fetch", { body: {} });
  // @ts-expect-error
  await client.POST("/api/user/get", { body: {} });
  // @ts-expect-error
  await client.POST("/api/user/create", { body: { user: { name: "a", resources: [{ type: "ftp", name: "a" }] } } });
  // @ts-expect-error
  const unknown: Schemas["ErrorCode"] = "missing";
  // @ts-expect-error
  return user.password;
}
