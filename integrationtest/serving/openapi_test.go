package serving_test

import (
	"testing"

	"accountserver/api"
	"accountserver/integrationtest/harness"
	"accountserver/server/rpc/apidoc"
)

func TestTheOpenAPIDocumentIsServedWithoutACredential(t *testing.T) {
	t.Parallel()
	served := harness.Start(t, harness.Options{}).Bearer("").Get("/openapi.json")
	harness.Check(t, served.Err)
	want, err := apidoc.OpenAPI(api.Calls())
	harness.Check(t, err)
	harness.Equal(t, "the document", string(served.Body), string(want))
}
