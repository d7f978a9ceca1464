package federation_test

import (
	"testing"

	"accountserver/api"
	h "accountserver/integrationtest/harness"
)

func TestWhatIsSpentStaysSpentAfterACrash(t *testing.T) {
	t.Parallel()
	w := start(t, h.Options{Binary: true})
	w.down(t)
	token, response := w.token(t, "mira", nil), w.response(t, "college", "sam", nil)
	pending := w.response(t, "college", "sam", nil)
	h.Must(t, w.panel, api.AuthOIDCLogin, token)
	h.Must(t, w.panel, api.AuthSAMLLogin, response)
	w.Process.Kill()
	w.Process.Restart(t)
	w.panel.Client.CloseIdleConnections()
	h.Refused(t, w.panel, api.AuthOIDCLogin, token, loginFailed)
	h.Refused(t, w.panel, api.AuthSAMLLogin, response, loginFailed)
	h.Must(t, w.panel, api.AuthSAMLLogin, pending)
}
