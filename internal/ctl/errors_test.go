package ctl

import (
	"strings"
	"testing"

	"accountserver/api"
)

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
