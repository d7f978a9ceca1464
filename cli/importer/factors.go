package importer

import (
	"cmp"
	"net/url"
	"strings"
)

// totpKey is an authenticator app's key, as a source describes it.
type totpKey struct {
	// secret is in base32. The others are "" for their defaults.
	secret, algorithm, digits, period string
}

func parseTOTPURL(text string) totpKey {
	link, err := url.Parse(text)
	if err != nil || link.Host != "totp" {
		return totpKey{}
	}
	query := link.Query()
	return totpKey{query.Get("secret"), query.Get("algorithm"), query.Get("digits"), query.Get("period")}
}

// setTOTP takes a key whose codes are those that the server computes.
func (r *Row) setTOTP(key totpKey) {
	switch algorithm := strings.TrimPrefix(fold(key.algorithm), "hmac"); {
	case key.secret == "":
		r.loseFactor("the file lacks the secret of its authenticator app")
	case cmp.Or(algorithm, "sha1") != "sha1" || cmp.Or(key.digits, "6") != "6" || cmp.Or(key.period, "30") != "30":
		r.loseFactor("its authenticator app does not use SHA-1, 6 digits and 30 seconds")
	case r.TOTPSecret != "":
		r.loseFactor("only its first authenticator app is kept")
	default:
		r.TOTPSecret = key.secret
	}
}

// loseFactor reports a second factor that cannot be moved. The user is required to
// have one, so that its password alone does not become enough.
func (r *Row) loseFactor(reason string) {
	r.User.TOTPRequired = true
	r.leaveOut("second_factor", reason+", so it is required to have a second factor here")
}
