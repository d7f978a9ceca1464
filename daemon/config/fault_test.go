package config

import (
	"errors"
	"strings"
	"testing"
)

// Each text gives exactly its faults, in order. "hunter2" stands for a secret.
func TestFaults(t *testing.T) {
	dir := folder(t)
	for text, want := range map[string][]string{
		"cache:\n  enabeld: true\n  max_age: 5\nlog: {level: loud}\nmin_pasword_len: 9": {
			`:2: cache.enabeld: unknown key; the nearest known key is "enabled"`,
			":3: cache.max_age: must be a duration",
			":4: log.level: must be one of",
			`:5: min_pasword_len: unknown key; the nearest known key is "min_password_len"`,
		},
		"cache:\nenabled: true":                    {"if you mean cache.enabled"},
		"cache:\n\u00a0\u00a0enabled: true":        {`:2: "\u00a0\u00a0enabled": unknown key`},
		"log:\n  level:\u00a0info\n  format: text": {"line 2 has a no-break space"},
		"pwhash: {params: {time: 8, mem: 1024}}":   {"too costly"},
		"warnings: []":                             {"warnings: unknown key"},
		"log: {}\nlog: {}":                         {":2: log: given twice; the first is on line 1"},
		"log: {}\n---\ncache: {}":                  {":2: a second YAML document"},
		"- a":                                      {":1: must be a section of keys, not a list"},
		"log:\n\tlevel: info":                      {"line 2 is indented with a tab"},
		"\nlog: \x07":                              {":2: not valid YAML: control"},
		"\n# m\xfcller":                            {":2: not valid UTF-8"},
		"log: {<<: 1}":                             {"can only merge"},
		"forbidden_usernames: [“root”]":            {"typographic"},
		"forbidden_passwords:\n- #1":               {":2: forbidden_passwords[0]: is empty"},
		"cache: {enabled: 2, max_size: x}":         {"true or false", "whole number"},

		"sql: u:hunter2@/db":                             {"sql: must be a section"},
		"sql:\n  dsn: *hunter2":                          {":2: not valid YAML: no such anchor"},
		"sql:\n  dsn: !hunter2":                          {"sql.dsn: YAML tags"},
		"sql: {dsn:u:hunter2@/db}":                       {`sql.dsn:...: unknown key; the nearest known key is "dsn"`},
		"sql: {dsn: a,hunter2}":                          {"holds a comma"},
		"sql:\n  driver: mysql\n   dsn:u:hunter2@/db":    {"sql.driver: must be one of"},
		"sql: {dsn_file: dsn}":                           {"sql.dsn_file: looks like a MySQL address"},
		"sql: {dsn: ':memory:', tls: {}}":                {"plain file name", "sql.tls: needs driver: mysql"},
		"\nsql: {driver: mysql}":                         {":2: sql.dsn: mysql needs"},
		"sql: {driver: mysql, dsn: [hunter2]}":           {"must be a single value"},
		"sql: {driver: mysql, dsn: 'u:hunter2@tcp(h'}":   {"must have the form"},
		"sql: {driver: mysql, dsn_file: absent}":         {"no such file"},
		"sql: {driver: mysql, dsn: /db, dsn_file: dsn}":  {"together with dsn"},
		"sql: {driver: mysql, dsn: /db, tls: {ca: dsn}}": {"sql.tls.ca: "},

		"http_server:\n  tls: {}\n  tls_config: {}":              {`:3: http_server.tls_config: is another spelling of "tls"`},
		"http_server:\n  tls_config:\n    cert: a.pem":           {":2: http_server.tls_config.key: is required with cert"},
		"http_server: {tls: {cert: a.pem, key: b.key}}":          {"does not match"},
		"http_server: {tls: {cert: x, key: y}}":                  {"tls.cert: open", "tls.key: open"},
		"http_server: {tls: {client_auth: optional}}":            {"needs ca"},
		"http_server: {tls: {acl: [{path: /, cn: a}]}}":          {"acl: needs ca"},
		"http_server: {tls: {ca: a.pem, acl: {deny: []}}}":       {"acl.deny: unknown key"},
		"http_server: {plain_http: true, tls: {ca: a.pem}}":      {"plain_http: cannot be used"},
		"http_server: {tls: {ca: a.pem, acl: {allow: [cn: (]}}}": {"acl.allow[0].cn: error parsing", "acl.allow[0].path: is required"},
		"http_server: {request_timeout: 0}":                      {"longer than 0"},

		"sso: {public_key: absent}":                               {"sso.domain: is required", "sso.public_key: ", "sso.service: is required"},
		"shards: {available: {web: [1, 2]}, allowed: {web: [1]}}": {`web[1]: shard "2" is not in`},
		"available_domains: example.org":                          {"must be a list"},
		"available_domains:\n- example.org\n- a..b":               {":3: available_domains[1]"},
		"forbidden_passwords_file: latin1.txt":                    {"latin1.txt: line 2"},
		"secret_key_file: .":                                      {"is a directory"},
		"secret_key_file: dsn":                                    {"is not 32 bytes in base64"},
		"website_root_dir: www":                                   {"absolute"},
		"min_password_len: 200\nmax_username_len: 201":            {"must not be above", "between 1 and 200"},
		"max_backend_uid: 5\nmin_username_len: 1.5":               {"must not be below", "whole number"},
		"min_backend_uid: 3000000000":                             {"must not be above max_backend_uid (2147483647)"},
		"owner_limits: {aliases: 1, web: -1}":                     {`nearest known key is "alias"`, "at least 0"},
		"default_mail_quota: 99999999999999999999":                {"out of range"},
		"pwhash: {params: {mem: 19456, n: 2}}":                    {"it is in MiB", "parameter of scrypt"},
		"pwhash: {algo: scrypt, params: {n: 1000, time: 1}}":      {"power of two", "parameter of argon2"},
		"pwhash: {algo: scrypt, params: {n: 2097152}}":            {"takes 2048 MiB"},
		"pwhash: {memory_budget: 8}":                              {"at least 19"},
	} {
		_, err := Load(write(t, dir, "config.yml", text))
		faults, _ := errors.AsType[Faults](err)
		if len(faults) != len(want) {
			t.Errorf("%q: got\n%v\nwant %q", text, err, want)
			continue
		}
		for i, fault := range faults {
			got := fault.String()
			if !strings.Contains(got, want[i]) || !strings.Contains(got, "config.yml:") || fault.Line == 0 || strings.Contains(got, "hunter2") {
				t.Errorf("%q: got %q, want %q", text, got, want[i])
			}
		}
	}
}
