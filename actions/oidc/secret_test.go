package oidc

import (
	"testing"
	"time"
)

func TestOnlyRefreshTokensShareTheirFamily(t *testing.T) {
	now := time.UnixMilli(1_800_000_000_123)
	code := grantSecret{grantID: "g", authTime: time.Unix(1_700_000_000, 0)}.next(codePrefix, now)
	first := code.next(refreshPrefix, now)
	second, access := first.next(refreshPrefix, now), first.next(accessPrefix, now)
	if first.family == code.family || access.family == first.family || second.family != first.family || second.text == first.text {
		t.Errorf("code %s, refresh tokens %s and %s, access token %s", code.text, first.text, second.text, access.text)
	}
	if parsed, ok := parseSecret(refreshPrefix, second.text); !ok || parsed != second {
		t.Errorf("got %+v, want %+v", parsed, second)
	}
	if _, ok := parseSecret(accessPrefix, second.text); ok {
		t.Error("a refresh token passed for an access token")
	}
}

func FuzzParseSecret(f *testing.F) {
	for _, seed := range []string{"", "acoa_____", "acoa_g_1_2_F_R", "acoa_g_-9223372036854775808_99999999999999999999_F_R"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if parsed, ok := parseSecret(accessPrefix, text); ok && (parsed.text != text || hasDigest(text, "")) {
			t.Errorf("%q became %+v", text, parsed)
		}
	})
}
