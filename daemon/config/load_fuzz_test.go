package config

import (
	"errors"
	"strings"
	"testing"
)

func FuzzParse(f *testing.F) {
	for _, text := range []string{
		"", "~", "[]", "a", "---\n---\na: 1", "\tlog: {}", "log: *none", "log: &a {<<: *a}", "log: {<<: [1, {level: warn}]}", "? [a]\n: b",
		"log: {level: warn, level: info}", "available_domains: &a [*a]", "webhooks: [null, {}]", "shards: {available: {email: null}}",
		"http_server: {request_timeout: 1e400, max_inflight_requests: 99999999999999999999}", "http_server: {tls: {acl: {allow: [{cn: '('}]}}}",
		"\xff\xfel\x00o\x00g\x00:\x00", "log:\u00a0{}", "log: \x01",
	} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		// The files that a configuration names are read, so none may lie outside the folder.
		if strings.ContainsAny(text, `/\`) || strings.Contains(text, "binary") {
			return
		}
		config, err := Parse([]byte(text), t.TempDir())
		if faults, _ := errors.AsType[Faults](err); (config == nil) != (len(faults) > 0) {
			t.Errorf("%q gave %v, and not either a configuration or its faults", text, err)
		}
	})
}
