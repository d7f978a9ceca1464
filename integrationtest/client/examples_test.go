package client_test

import (
	"encoding/json"
	"strings"
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/server/rpc/apidoc"
)

func TestTheExamplesOfEverydayCallsWorkAsTheyStand(t *testing.T) {
	t.Parallel()
	s := harness.Start(t, harness.Options{})
	var document apidoc.Document
	harness.Check(t, json.Unmarshal(s.Admin().Get("/openapi.json").Body, &document))
	requests, _ := document.Bodies()
	for _, path := range []string{
		"user/create", "auth/check", "auth/login", "user/get", "user/search", "user/update", "resource/create", "events/list",
		"tenant/create", "group/create", "forward/create", "user/disable", "user/enable", "user/delete",
	} {
		schema := document.Components.Schemas[strings.TrimPrefix(requests[api.Prefix+path].Ref, apidoc.SchemaPrefix)]
		example, err := json.Marshal(schema.Examples[0])
		harness.Check(t, err)
		if reply := s.Admin().Post(path, string(example)); reply.Err != nil {
			t.Errorf("%s %s: %v", path, example, reply.Err)
		}
	}
}
