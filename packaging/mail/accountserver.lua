-- Dovecot's passdb and userdb, answered by accountserver. It needs lua-cjson.
-- Install it as /etc/dovecot/accountserver.lua, and check these three settings.
local url = "https://127.0.0.1:4040"
-- An API key that holds auth.check, auth.keys and mail.lookup. Only root need read it.
local key_file = "/etc/dovecot/accountserver.key"
-- A maildir that is not an absolute path lies under this folder.
local mail_root = "/var/vmail"

local json = require("cjson")
local auth, client
local is_2_4 = false

-- Dovecot 2.4 passes its lua_settings, and 2.3 passes nothing.
function script_init(settings)
  is_2_4 = type(settings) == "table" and settings.dovecot == "2.4"
  return 0
end

local function connect()
  auth = dovecot.auth
  if is_2_4 then
    return dovecot.http.client({ request_timeout = "35s", request_max_attempts = 1 })
  end
  return dovecot.http.client({ timeout = 35000, max_attempts = 1 })
end

-- Returns the reply, or nil with the error's code and message. Whatever is not an
-- answer of the server has the code "unavailable".
local function call(path, request)
  client = client or connect()
  local file, why = io.open(key_file)
  if not file then
    return nil, "unavailable", why
  end
  local key = file:read("*a"):match("%S+") or ""
  file:close()

  local http = client:request({ url = url .. "/api/" .. path, method = "POST" })
  http:add_header("Authorization", "Bearer " .. key)
  http:add_header("Content-Type", "application/json")
  http:set_payload(json.encode(request))
  local response = http:submit()
  local is_json, body = pcall(json.decode, response:payload())
  if is_json and type(body) == "table" then
    if response:status() == 200 then
      return body
    elseif type(body.error) == "table" then
      return nil, body.error.code, path .. ": " .. tostring(body.error.message)
    end
  end
  return nil, "unavailable", path .. ": " .. response:status() .. " " .. response:reason()
end

local function service_of(request)
  return is_2_4 and request.protocol or request.service
end

local function user_fields(mailbox, private_key)
  local home = mailbox.maildir
  if home:sub(1, 1) ~= "/" then
    home = mail_root .. "/" .. home
  end
  local fields = { home = home }
  local quota = string.format("%.0f", mailbox.quota_limit)
  if is_2_4 then
    fields.quota_storage_size = mailbox.quota_limit > 0 and quota .. "B" or "unlimited"
    if mailbox.public_key then
      fields.crypt_write_algorithm = "aes-256-gcm-sha256"
      fields.crypt_global_public_key_file = "inline:" .. mailbox.public_key
    end
    if private_key then
      fields.crypt_global_private_key = "own"
      fields["crypt_global_private_key/own/crypt_private_key_file"] = "inline:" .. private_key
    end
  else
    fields.quota_rule = "*:bytes=" .. quota
    fields.mail_crypt_save_version = mailbox.public_key and "2" or "0"
    fields.mail_crypt_global_public_key = mailbox.public_key
    fields.mail_crypt_global_private_key = private_key
  end
  return fields
end

function auth_password_verify(request, password)
  local service = service_of(request)
  local reply, code, message = call("auth/check", {
    addr = request.user,
    password = password,
    service = service,
    remote_addr = request.remote_ip ~= "" and request.remote_ip or nil,
    -- Postfix reads no stored mail, so it is given no key.
    with_encryption_key = service ~= "smtp",
  })
  -- "invalid" is for a name or a password that is not even text.
  if code == "login_failed" or code == "invalid" then
    return auth.PASSDB_RESULT_PASSWORD_MISMATCH, ""
  elseif not reply then
    return auth.PASSDB_RESULT_INTERNAL_FAILURE, message
  end
  -- The userdb "prefetch" takes these. It is the only way in for the private key.
  local fields = { user = reply.mailbox.addr }
  for name, value in pairs(user_fields(reply.mailbox, reply.mail_key)) do
    fields["userdb_" .. name] = value
  end
  return auth.PASSDB_RESULT_OK, fields
end

function auth_userdb_lookup(request)
  local reply, code, message = call("mail/get_mailbox", { addr = request.user })
  -- The message tells a missing mailbox from a wrong url, which must bounce no mail.
  if code == "not_found" and message:find("no such mailbox", 1, true) or code == "invalid" then
    return auth.USERDB_RESULT_USER_UNKNOWN, ""
  elseif not reply then
    return auth.USERDB_RESULT_INTERNAL_FAILURE, message
  end
  local mailbox = reply.mailbox
  if service_of(request) == "quota-status" and mailbox.forwards_only then
    return auth.USERDB_RESULT_USER_UNKNOWN, ""
  elseif service_of(request) == "lmtp" and mailbox.delivery == "reject" then
    return auth.USERDB_RESULT_USER_UNKNOWN, ""
  elseif service_of(request) == "lmtp" and mailbox.delivery ~= "deliver" then
    return auth.USERDB_RESULT_INTERNAL_FAILURE, "the mailbox takes no mail now"
  end
  local fields = user_fields(mailbox)
  fields.user = mailbox.addr
  return auth.USERDB_RESULT_OK, fields
end

function auth_userdb_iterate()
  local all, cursor = {}, nil
  repeat
    local reply, _, message = call("mail/list_mailboxes", { limit = 1000, cursor = cursor })
    if not reply then
      error(message)
    end
    for _, addr in ipairs(reply.addrs) do
      all[#all + 1] = addr
    end
    cursor = reply.next_cursor
  until not cursor
  return all
end
