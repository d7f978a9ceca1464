package cli

import (
	"errors"
	"net"
	"net/url"
	"strings"
	"testing"

	"accountserver/api"
)

func TestARefusedCertificateIsNotAskedForAgain(t *testing.T) {
	refused := &url.Error{Op: "Post", Err: &net.OpError{Op: "remote error", Err: errors.New("tls: bad certificate")}}
	for given, want := range map[string]string{"": "give --client-cert", "mira.pem": "refused mira.pem"} {
		a := app{settings: settings{ClientCert: given}}
		if got := a.adviseOnConnection(refused); !strings.Contains(got, want) {
			t.Errorf("got %q, want %q in it", got, want)
		}
	}
}

func TestAdviceNamesOnlyThePermissionThatIsLacking(t *testing.T) {
	for message, want := range map[string]string{
		"this needs the permission user.write":                            "permission grant user.write --",
		"the user has SSH grants, so this needs the permission ssh.write": "permission grant ssh.write --",
		"this SSH CA is disabled":                                         "ssh sign --help",
	} {
		if got := adviseOnForbidden(message, api.SSHSign.Descriptor); !strings.Contains(got, want) || strings.Contains(got, "grant") != strings.Contains(want, "grant") {
			t.Errorf("for %q: got %q, want %q in it", message, got, want)
		}
	}
}
