package harness

import (
	"fmt"
	"net/http"
	"testing"

	"accountserver/api"
)

func TestEveryCallHasASchema(t *testing.T) {
	for _, call := range api.Calls() {
		// No request is an array, so this fails only once the schema is compiled.
		Contains(t, fmt.Sprint(conforms(api.Prefix+call.Path, "[]", Response{Status: http.StatusOK})), "is not a JSON object")
	}
}

func TestABodyThatBreaksTheContractIsFound(t *testing.T) {
	const path, request = api.Prefix + "user/search", `{"pattern": null}`
	for _, c := range []struct {
		request, reply string
		status         int
		want           string
	}{
		{request, `{"users": []}`, http.StatusOK, "<nil>"},
		{`{"pattern": 1}`, `{"users": []}`, http.StatusOK, "the request to " + path + " is not as"},
		{request, `{"users": [{"name": 1}]}`, http.StatusOK, "the reply from " + path + " is not as"},
		{request, `{"error": {"code": 1}}`, http.StatusBadRequest, "the error is not as"},
	} {
		Contains(t, fmt.Sprint(conforms(path, c.request, Response{Status: c.status, Body: []byte(c.reply)})), c.want)
	}
}
